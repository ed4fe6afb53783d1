//! Deleting an entry that has none below it.

use alder_model::LdapError;
use alder_model::request::WriteRequest;

use super::place::{Place, children_link};
use super::review::Review;
use crate::reply::{Notice, Outcome, Reply};
use crate::visit::Visit;

pub fn show(visit: &Visit) -> Outcome {
    let place = &Place::of(visit, visit.open(&visit.dn("dn")?)?.dn())?;
    let review = Review::new(visit, place, "delete", format!("Delete {}?", place.name()));
    review.of(request(place)).map_or_else(|refusal| refuse(place, &refusal), |review| review.reply())
}

pub fn submit(visit: &Visit) -> Outcome {
    let place = &Place::of(visit, visit.open(&visit.dn("dn")?)?.dn())?;
    let to = if place.dn == place.top { "/directory".to_owned() } else { children_link(&place.dn.parent()) };
    match visit.write(request(place)) {
        Ok(warnings) => Reply::done(to, format_args!("`{}` is deleted", place.dn), warnings),
        Err(refusal) => refuse(place, &refusal),
    }
}

fn request(place: &Place) -> WriteRequest {
    WriteRequest::Delete { dn: place.dn.to_string() }
}

fn refuse(place: &Place, refusal: &LdapError) -> Outcome {
    let notice = Notice::error(format_args!("this entry cannot be deleted: {refusal}"));
    Ok(Reply::Redirect { to: place.link("entry"), notices: vec![notice] })
}
