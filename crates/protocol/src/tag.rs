//! The tags of LDAP's operations and of their optional fields (RFC 4511 appendix B).

use crate::ber::{application, constructed, context};

pub const BIND_REQUEST: u8 = constructed(application(0));
pub const BIND_RESPONSE: u8 = constructed(application(1));
pub const UNBIND_REQUEST: u8 = application(2);
pub const SEARCH_REQUEST: u8 = constructed(application(3));
pub const SEARCH_ENTRY: u8 = constructed(application(4));
pub const SEARCH_DONE: u8 = constructed(application(5));
pub const MODIFY_REQUEST: u8 = constructed(application(6));
pub const MODIFY_RESPONSE: u8 = constructed(application(7));
pub const ADD_REQUEST: u8 = constructed(application(8));
pub const ADD_RESPONSE: u8 = constructed(application(9));
pub const DELETE_REQUEST: u8 = application(10);
pub const DELETE_RESPONSE: u8 = constructed(application(11));
pub const RENAME_REQUEST: u8 = constructed(application(12));
pub const RENAME_RESPONSE: u8 = constructed(application(13));
pub const COMPARE_REQUEST: u8 = constructed(application(14));
pub const COMPARE_RESPONSE: u8 = constructed(application(15));
pub const ABANDON_REQUEST: u8 = application(16);
pub const SEARCH_REFERENCE: u8 = constructed(application(19));
pub const EXTENDED_REQUEST: u8 = constructed(application(23));
pub const EXTENDED_RESPONSE: u8 = constructed(application(24));
pub const INTERMEDIATE_RESPONSE: u8 = constructed(application(25));

pub const CONTROLS: u8 = constructed(context(0));
pub const SIMPLE_CREDENTIALS: u8 = context(0);
pub const SASL_CREDENTIALS: u8 = constructed(context(3));
pub const NEW_SUPERIOR: u8 = context(0);
pub const REFERRAL: u8 = constructed(context(3));
pub const REQUEST_NAME: u8 = context(0);
pub const REQUEST_VALUE: u8 = context(1);
pub const RESPONSE_NAME: u8 = context(10);
pub const RESPONSE_VALUE: u8 = context(11);
