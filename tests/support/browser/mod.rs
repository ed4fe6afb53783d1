//! Real Chromium, used as a person would: controls are found by the words on them.

mod accessibility;
mod driver;

use std::path::Path;
use std::{env, fs};

use base64::prelude::{BASE64_STANDARD, Engine};
use driver::Driver;
use serde_json::{Value, json};

use super::{Daemon, eventually, require_program};

/// WebDriver's characters for keys.
pub const TAB: &str = "\u{e004}";
pub const ENTER: &str = "\u{e007}";

/// Each with its name, its colour scheme and its width. The last one stays.
const LOOKS: [(&str, &str, u32); 3] = [("phone", "light", 360), ("dark", "dark", 1280), ("light", "light", 1280)];
const HEIGHT: u64 = 760;

pub struct Browser {
    driver: Driver,
    origin: String,
}

impl Browser {
    /// For the daemon's `http` listener. `None` if Chromium is missing, and the test must return.
    pub fn start(daemon: &Daemon) -> Option<Self> {
        if !(require_program("chromedriver") && require_program("chromium")) {
            return None;
        }
        let browser = Self { driver: Driver::start(), origin: daemon.url_for("http") };
        browser.emulate("light", 1280, HEIGHT);
        Some(browser)
    }

    #[track_caller]
    pub fn visit(&self, path: &str) {
        let url = if path.starts_with('/') { format!("{}{path}", self.origin) } else { path.to_owned() };
        self.driver.post("url", json!({ "url": url }));
    }

    #[track_caller]
    pub fn sign_in(&self, name: &str, password: &str) {
        self.visit("/sign-in");
        self.fill("User name or DN", name);
        self.fill("Password", password);
        self.press("Sign in");
    }

    /// Clicks a link or a button, and waits for the page that it leads to.
    #[track_caller]
    pub fn press(&self, name: &str) {
        self.leave(|| self.click(name));
    }

    /// Clicks something that stays on the page.
    #[track_caller]
    pub fn click(&self, name: &str) {
        self.act(&self.find("a, button, summary, option, [type=checkbox], [type=radio]", name)[0], "click", json!({}));
    }

    /// Types into the last control with this label, in place of what it holds.
    #[track_caller]
    pub fn fill(&self, label: &str, text: &str) {
        let control = self.controls(label).pop().unwrap();
        self.act(&control, "clear", json!({}));
        self.act(&control, "value", json!({ "text": text }));
    }

    #[track_caller]
    pub fn upload(&self, label: &str, file: &Path) {
        self.act(&self.controls(label)[0], "value", json!({ "text": file }));
    }

    /// Presses these keys, wherever the focus is.
    #[track_caller]
    pub fn keys(&self, keys: &str) {
        let strokes =
            keys.chars().flat_map(|key| ["keyDown", "keyUp"].map(|kind| json!({ "type": kind, "value": key })));
        let keyboard = json!({ "type": "key", "id": "keyboard", "actions": strokes.collect::<Vec<_>>() });
        self.driver.post("actions", json!({ "actions": [keyboard] }));
    }

    /// Waits for the page that `action` leads to.
    #[track_caller]
    pub fn leave(&self, action: impl FnOnce()) {
        self.script("window.isOld = true");
        action();
        self.wait_until("!window.isOld && document.readyState === 'complete'");
    }

    #[track_caller]
    pub fn wait_until(&self, expression: &str) {
        let holds = || self.driver.try_script(&format!("return Boolean({expression})"), json!([])) == Ok(json!(true));
        assert!(eventually(|| holds().then_some(())).is_some(), "never true: {expression}\n{}", self.text("body"));
    }

    /// What the controls with this label hold.
    #[track_caller]
    pub fn values(&self, label: &str) -> Vec<String> {
        let values = self.driver.script("return [...arguments].map(it => it.value)", self.controls(label).into());
        serde_json::from_value(values).unwrap()
    }

    /// The error that is tied to the control with this label, or nothing.
    #[track_caller]
    pub fn error_of(&self, label: &str) -> String {
        let script = "const [control] = arguments; return control.ariaInvalid ? \
            document.getElementById(control.getAttribute('aria-describedby')).innerText : ''";
        self.driver.script(script, self.controls(label).into()).as_str().unwrap().to_owned()
    }

    /// Of all that the selector finds.
    #[track_caller]
    pub fn text(&self, selector: &str) -> String {
        let script = "return [...document.querySelectorAll(arguments[0])].map(it => it.innerText).join('\\n')";
        self.driver.script(script, json!([selector])).as_str().unwrap().to_owned()
    }

    #[track_caller]
    pub fn assert_shows(&self, wanted: &str) {
        let text = self.text("main");
        assert!(text.contains(wanted), "the page lacks {wanted:?}:\n{text}");
    }

    #[track_caller]
    pub fn script(&self, script: &str) -> Value {
        self.driver.script(script, json!([]))
    }

    /// The page must be accessible in light, in dark and on a phone, and must have broken no rule of the browser.
    /// With `ALDER_SCREENSHOTS` set to a folder, a picture of each is saved there under `name`.
    #[track_caller]
    pub fn check(&self, name: &str) {
        let mut faults = self.accessibility_faults(Some(name));
        let log = self.driver.post("se/log", json!({ "type": "browser" }));
        // A form that is refused has a status that the browser logs.
        let lines =
            log.as_array().unwrap().iter().filter(|line| line["level"] == "SEVERE" && line["source"] != "network");
        faults.extend(lines.map(|line| line["message"].to_string()));
        assert!(faults.is_empty(), "on the page {name}:\n{}", faults.join("\n"));
    }

    pub fn accessibility_faults(&self, picture: Option<&str>) -> Vec<String> {
        let mut faults = Vec::new();
        for (look, scheme, width) in LOOKS {
            self.emulate(scheme, width, HEIGHT);
            faults.extend(accessibility::faults_of_layout(&self.driver).iter().map(|fault| format!("{look}: {fault}")));
            if let Some((folder, name)) = env::var_os("ALDER_SCREENSHOTS").zip(picture) {
                self.emulate(
                    scheme,
                    width,
                    self.script("return document.documentElement.scrollHeight").as_u64().unwrap(),
                );
                let picture = self.driver.devtools("Page.captureScreenshot", json!({}));
                let picture = BASE64_STANDARD.decode(picture["data"].as_str().unwrap()).unwrap();
                fs::create_dir_all(&folder).unwrap();
                fs::write(Path::new(&folder).join(format!("{name}-{look}.png")), picture).unwrap();
            }
        }
        faults.extend(accessibility::faults_of_tree(&self.driver));
        faults
    }

    fn emulate(&self, scheme: &str, width: u32, height: u64) {
        let features = json!([{ "name": "prefers-color-scheme", "value": scheme }]);
        self.driver.devtools("Emulation.setEmulatedMedia", json!({ "features": features }));
        let screen = json!({ "width": width, "height": height, "deviceScaleFactor": 1, "mobile": false });
        self.driver.devtools("Emulation.setDeviceMetricsOverride", screen);
    }

    #[track_caller]
    fn controls(&self, label: &str) -> Vec<Value> {
        self.find("input, textarea, select", label)
    }

    /// What is drawn and has this name. There is at least one.
    #[track_caller]
    fn find(&self, selector: &str, name: &str) -> Vec<Value> {
        let script = concat!(include_str!("find.js"), "return findByName(...arguments);");
        let found = self.driver.script(script, json!([selector, name])).as_array().unwrap().clone();
        assert!(!found.is_empty(), "nothing is called {name:?}:\n{}", self.text("body"));
        found
    }

    #[track_caller]
    fn act(&self, element: &Value, action: &str, body: Value) {
        let id = element.as_object().unwrap().values().next().unwrap().as_str().unwrap();
        self.driver.post(&format!("element/{id}/{action}"), body);
    }
}
