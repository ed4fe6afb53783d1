use askama::Template;
use askama::filters::HtmlSafe;

/// An ACI as it is stored, drawn with a line for each target.
#[derive(Template)]
#[template(
    ext = "html",
    source = r#"<pre class="aci">{% for line in self.lines() %}<span>{{ line }}</span>{% endfor %}</pre>"#
)]
pub struct AciText(pub String);

impl HtmlSafe for AciText {}

impl AciText {
    fn lines(&self) -> impl Iterator<Item = &str> {
        self.0.split_inclusive("\")")
    }
}
