use alder_model::{AttrId, Dn, Entry, LdapError, ResultCode, Value};

use crate::references::{self, Departure, Rewrites};
use crate::region::Region;
use crate::{Context, Reader, Setup};

/// One entry below the plugin's. The entry that has a link is its *holder*, and the one that it names its *target*.
#[derive(Debug)]
pub struct Definition {
    pub dn: Dn,
    pub link: AttrId,
    pub back_link: AttrId,
    /// Both ends must lie in it.
    pub region: Region,
}

impl Definition {
    pub fn read(reader: &mut Reader, setup: &Setup, earlier: &[Self]) -> Option<Self> {
        let schema = reader.schema();
        let link = reader.required("linkType", "an attribute of the schema", reader.attribute());
        let back_link = reader.required("managedType", "an attribute that takes several values", |name| {
            schema.find_attribute(name).filter(|kind| !kind.definition.single_valued).map(|kind| kind.id)
        });
        let region = Region::of(reader.optional("linkScope", "a DN", reader.dn()).into_iter().collect(), setup);
        let definition = Self { dn: reader.entry().dn().clone(), link: link?, back_link: back_link?, region };

        for other in earlier.iter().filter(|other| other.region.overlaps(&definition.region)) {
            let shared =
                [("linkType", other.link == definition.link), ("managedType", other.back_link == definition.back_link)];
            if let Some((name, _)) = shared.into_iter().find(|(_, is_shared)| *is_shared) {
                reader.refuse(format_args!("`{name}` is also that of {}, and their scopes overlap", other.dn));
            }
        }
        Some(definition)
    }

    /// Gives the target of each link its back link. If one cannot have it, a link that `is_new` is refused.
    pub fn link<'v>(
        &self,
        holder: &Entry,
        links: impl IntoIterator<Item = Value<'v>>,
        is_new: bool,
        write: &mut Context,
    ) -> Result<(), LdapError> {
        let (schema, name) = (write.schema(), holder.dn().as_str().as_bytes());
        for value in links.into_iter().take_while(|_| self.region.holds(holder.dn())) {
            let key = references::key_in(self.link, value, &schema);
            let Some(key) = key.filter(|key| self.region.holds_key(key)) else { continue };
            match write
                .view()
                .find_key(&key)
                .filter(|target| schema.allows(target, self.back_link))
                .map(|target| target.id)
            {
                Some(target) => write.edit(target, |editor| _ = editor.add(&self.back_link.into(), name))?,
                None if is_new => {
                    let [link, back_link] = [self.link, self.back_link].map(|id| schema.attribute(id).name());
                    let value = String::from_utf8_lossy(value.raw);
                    let message =
                        format_args!("`{link}` must name an entry that can hold `{back_link}`, not {value:?}");
                    return Err(LdapError::new(ResultCode::UnwillingToPerform, message));
                }
                None => {}
            }
        }
        Ok(())
    }

    pub fn unlink(&self, holder: &Entry, links: Vec<Value>, write: &mut Context) -> Result<(), LdapError> {
        let (view, mut rewrites) = (write.view(), Rewrites::default());
        for target in links.into_iter().filter_map(|value| references::target(&view, self.link, value)) {
            if self.region.holds(holder.dn()) && self.region.holds(target.dn()) {
                rewrites.push(target.id, self.back_link, holder.dn(), None);
            }
        }
        rewrites.apply(write)
    }

    /// Follows a rename or delete in the other end of each link on which both ends agreed.
    pub fn follow(
        &self,
        departures: Vec<Departure>,
        earlier_name: impl Fn(&Dn) -> Dn,
        write: &mut Context,
    ) -> Result<(), LdapError> {
        let (view, mut rewrites) = (write.view(), Rewrites::default());
        for departure in departures.iter().filter(|departure| self.region.holds(departure.old.dn())) {
            let (old, new) = (departure.old, departure.new_dn().filter(|new| self.region.holds(new)));
            let mut rewrite = |own: AttrId, theirs: AttrId| {
                for other in references::holders(&view, theirs, old.dn()) {
                    if self.region.holds(other.dn())
                        && references::names(old, own, &earlier_name(other.dn()), view.schema())
                    {
                        rewrites.push(other.id, theirs, old.dn(), new);
                    }
                }
            };
            rewrite(self.link, self.back_link);
            // A link to an entry that has only left the scope is its holder's own affair.
            if new.is_some() || departure.now.is_none() {
                rewrite(self.back_link, self.link);
            }
        }
        rewrites.apply(write)?;

        let arrivals = departures.iter().filter(|departure| !self.region.holds(departure.old.dn()));
        arrivals
            .flat_map(|arrival| &arrival.now)
            .try_for_each(|now| self.link(now, now.values(self.link), false, write))
    }
}
