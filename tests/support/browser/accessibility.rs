//! The rules of WCAG 2.2 AA that a machine can judge, on what Chromium has computed.

use serde_json::{Value, json};

use super::driver::Driver;

const ROLES_THAT_NEED_A_NAME: [&str; 11] = [
    "button",
    "checkbox",
    "combobox",
    "DisclosureTriangle",
    "heading",
    "image",
    "link",
    "listbox",
    "radio",
    "searchbox",
    "textbox",
];

/// Contrast, reflow, focus and references.
pub fn faults_of_layout(driver: &Driver) -> Vec<String> {
    let script = concat!(include_str!("audit.js"), "return audit();");
    serde_json::from_value(driver.script(script, json!([]))).unwrap()
}

/// Names, headings and landmarks, in the tree that a screen reader gets.
pub fn faults_of_tree(driver: &Driver) -> Vec<String> {
    let tree = driver.devtools("Accessibility.getFullAXTree", json!({}));
    let nodes: Vec<_> = tree["nodes"].as_array().unwrap().iter().filter(|node| node["ignored"] == false).collect();
    let text = |node: &Value, part: &str| node[part]["value"].as_str().unwrap_or_default().trim().to_owned();
    let with_role = |role: &'static str| nodes.iter().filter(move |node| node["role"]["value"] == role);

    let mut faults = Vec::new();
    for role in ROLES_THAT_NEED_A_NAME.into_iter().chain(["RootWebArea"]) {
        let nameless = with_role(role).filter(|node| text(node, "name").is_empty());
        faults.extend(nameless.map(|_| format!("{role} without a name")));
    }
    if with_role("main").count() != 1 {
        faults.push("not exactly one main landmark".to_owned());
    }
    let mut names: Vec<_> = with_role("navigation").map(|node| text(node, "name")).collect();
    names.sort();
    faults.extend(names.windows(2).filter(|pair| pair[0] == pair[1]).map(|_| "navigations of one name".to_owned()));
    faults
}
