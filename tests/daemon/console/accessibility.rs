use super::sample;
use crate::support::browser::Browser;

const BAD_PAGE: &str = "data:text/html,\
    <style>* { outline: none } @media (prefers-color-scheme: dark) { h3 { color: white } }</style>\
    <h3 id=a>Heading</h3><p id=a style='color: silver; width: 500px'>Faint</p><nav></nav><nav></nav>\
    <input aria-invalid=true aria-labelledby=nothing style='border: 1px solid white'><button tabindex=1></button>\
    <img src=x width=20 height=20><table><td>Cell</table>";

#[test]
fn the_check_finds_every_fault_of_a_bad_page() {
    let (daemon, _) = sample();
    let Some(browser) = Browser::start(&daemon) else { return };
    browser.visit(BAD_PAGE);
    let faults = browser.accessibility_faults(None);
    let is_found = |wanted: &str| faults.iter().any(|fault| fault.starts_with(wanted));
    for wanted in [
        "light: no language",
        "light: not exactly one h1",
        "light: a heading skips a level",
        "light: low contrast: <p",
        "dark: low contrast: <h3",
        "light: a control with a faint edge",
        "light: a repeated id",
        "light: a reference to nothing",
        "light: an error that is tied to no control",
        "light: a changed tab order",
        "light: the focus cannot be seen",
        "light: a table without headers",
        "phone: the page scrolls sideways",
        "button without a name",
        "textbox without a name",
        "image without a name",
        "RootWebArea without a name",
        "not exactly one main landmark",
        "navigations of one name",
    ] {
        assert!(is_found(wanted), "{wanted:?} is not among {faults:#?}");
    }
    assert!(!is_found("light: the page scrolls sideways") && !is_found("light: low contrast: <h3"), "{faults:#?}");
}
