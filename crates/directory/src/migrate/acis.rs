//! ACIs that 389 DS stores and Alder refuses. Leaving out one that denies would widen access, so that is never done.

use alder_acl::CompiledAci;
use alder_model::request::ModifyKind;
use alder_model::{AttrId, Dn, Entry, RawAttribute};

use super::{Kind, Target};

impl Target<'_> {
    /// Takes the ACIs that cannot be read out of an entry, so that they do not cost the entry and all below it.
    pub(super) fn remove_invalid_acis(&mut self, entry: &mut Entry) {
        let schema = self.snapshot.data().schema().clone();
        let fault = |text: &[u8]| Some((text.to_vec(), CompiledAci::stored(text, &schema).fault()?.to_string()));
        let invalid: Vec<_> = entry.values(AttrId::ACI).filter_map(|value| fault(value.raw)).collect();
        for (text, cause) in invalid {
            self.report_invalid_aci(entry.dn(), &text, &format!("invalid ACI: {cause}"));
            let mut editor = entry.edit(&schema);
            editor.remove(&AttrId::ACI.into(), &text);
            *entry = editor.finish();
        }
    }

    /// Gives one of the server's own entries these ACIs, and no others.
    pub(super) fn carry_acis(&mut self, dn: &Dn, acis: &[Vec<u8>]) {
        self.set(dn, vec![RawAttribute { name: "aci".into(), values: Vec::new() }]);
        for text in acis {
            match self.modify(dn, ModifyKind::Add, &[RawAttribute::new("aci", [text.clone()])]) {
                Ok(()) => self.report.note_part(Kind::Carried, "ACIs outside the suffixes", dn, title(text)),
                Err(cause) => self.report_invalid_aci(dn, text, &cause),
            }
        }
    }

    fn report_invalid_aci(&mut self, dn: &Dn, text: &[u8], cause: &str) {
        // Its text is all there is to go by, since it does not parse.
        let may_deny = text.windows(4).any(|word| word.eq_ignore_ascii_case(b"deny"));
        let (kind, cure) = match may_deny {
            true => (Kind::Error, "; it may deny something, so it is never left out: mend it or delete it"),
            false => (self.kind_of_invalid(), ""),
        };
        self.report.note_part(kind, format_args!("{cause}{cure}"), dn, title(text));
    }
}

/// The name of an ACI, also of one that does not parse.
pub fn title(aci: &[u8]) -> String {
    let text = String::from_utf8_lossy(aci).to_string();
    let body = text.to_ascii_lowercase().find("version").and_then(|start| text.get(start..));
    body.and_then(|body| body.split('"').nth(1)).map_or_else(|| "an ACI".into(), |name| format!("\"{name}\""))
}
