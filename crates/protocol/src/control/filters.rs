//! The controls that carry filters: assertion (RFC 4528) and matched values (RFC 3876).

use alder_model::{Filter, LdapError, ResultCode};

use super::{Control, list_of};
use crate::ber::Reader;
use crate::filter;

const MAX_VALUE_FILTERS: usize = 1000;

pub fn assertion(control: &Control) -> Result<Filter, LdapError> {
    const WHAT: &str = "the value of the assertion control";
    let mut value = Reader::new(control.required_value(WHAT)?);
    let filter = filter::read(&mut value)?;
    value.finish(WHAT)?;
    Ok(filter)
}

pub fn matched_values(control: &Control) -> Result<Vec<Filter>, LdapError> {
    let list = control.sequence("the value of the matched values control")?;
    list_of(list, MAX_VALUE_FILTERS, "value filters", |list| match filter::read(list)? {
        Filter::And(_) | Filter::Or(_) | Filter::Not(_) => {
            Err(LdapError::new(ResultCode::ProtocolError, "the matched values control takes no AND, OR or NOT"))
        }
        item => Ok(item),
    })
}
