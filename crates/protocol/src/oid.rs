//! The names of controls, extended operations and notices.

/// Control (RFC 2696).
pub const PAGED_RESULTS: &str = "1.2.840.113556.1.4.319";
/// Control (RFC 3296).
pub const MANAGE_DSA_IT: &str = "2.16.840.1.113730.3.4.2";
/// Control (RFC 4370).
pub const PROXIED_AUTHORIZATION: &str = "2.16.840.1.113730.3.4.18";
/// Control: Relax Rules (draft-zeilenga-ldap-relax).
pub const RELAX_RULES: &str = "1.3.6.1.4.1.4203.666.5.12";
/// Control (RFC 2891).
pub const SORT: &str = "1.2.840.113556.1.4.473";
/// Response control (RFC 2891).
pub const SORT_RESPONSE: &str = "1.2.840.113556.1.4.474";
/// Control (draft-ietf-ldapext-ldapv3-vlv).
pub const LIST_VIEW: &str = "2.16.840.1.113730.3.4.9";
/// Response control (draft-ietf-ldapext-ldapv3-vlv).
pub const LIST_VIEW_RESPONSE: &str = "2.16.840.1.113730.3.4.10";
/// Control (draft-masarati-ldap-deref).
pub const DEREFERENCE: &str = "1.3.6.1.4.1.4203.666.5.16";
/// Control (RFC 4527).
pub const PRE_READ: &str = "1.3.6.1.1.13.1";
/// Control (RFC 4527).
pub const POST_READ: &str = "1.3.6.1.1.13.2";
/// Control (RFC 4528).
pub const ASSERTION: &str = "1.3.6.1.1.12";
/// Control (RFC 3876).
pub const MATCHED_VALUES: &str = "1.2.826.0.1.3344810.2.3";
/// Control (RFC 3672).
pub const SUBENTRIES: &str = "1.3.6.1.4.1.4203.1.10.1";
/// Control of Active Directory.
pub const PERMISSIVE_MODIFY: &str = "1.2.840.113556.1.4.1413";
/// Control (draft-armijo-ldap-treedelete).
pub const TREE_DELETE: &str = "1.2.840.113556.1.4.805";
/// Control (RFC 5805).
pub const TRANSACTION: &str = "1.3.6.1.1.21.2";
/// Control: No-Op (draft-zeilenga-ldap-noop).
pub const NO_OP: &str = "1.3.6.1.4.1.4203.1.10.2";
/// Control: No-Op, as OpenLDAP's tools send it.
pub const NO_OP_OF_OPENLDAP: &str = "1.3.6.1.4.1.4203.666.5.2";
/// Control (RFC 4533).
pub const SYNC_REQUEST: &str = "1.3.6.1.4.1.4203.1.9.1.1";
/// Response control (RFC 4533).
pub const SYNC_STATE: &str = "1.3.6.1.4.1.4203.1.9.1.2";
/// Response control (RFC 4533).
pub const SYNC_DONE: &str = "1.3.6.1.4.1.4203.1.9.1.3";
/// Intermediate response (RFC 4533).
pub const SYNC_INFO: &str = "1.3.6.1.4.1.4203.1.9.1.4";
/// Control (draft-ietf-ldapext-psearch).
pub const PERSISTENT_SEARCH: &str = "2.16.840.1.113730.3.4.3";
/// Response control (draft-ietf-ldapext-psearch).
pub const ENTRY_CHANGE: &str = "2.16.840.1.113730.3.4.7";
/// Control: Get Effective Rights.
pub const EFFECTIVE_RIGHTS: &str = "1.3.6.1.4.1.42.2.27.9.5.2";
/// Control: return no attribute that roles or Class of Service give.
pub const REAL_ATTRIBUTES_ONLY: &str = "2.16.840.1.113730.3.4.17";
/// Control: return only the attributes that roles or Class of Service give.
pub const VIRTUAL_ATTRIBUTES_ONLY: &str = "2.16.840.1.113730.3.4.19";
/// Control (draft-behera-ldap-password-policy).
pub const PASSWORD_POLICY: &str = "1.3.6.1.4.1.42.2.27.8.5.1";
/// Response control (draft-vchu-ldap-pwd-policy).
pub const PASSWORD_EXPIRED: &str = "2.16.840.1.113730.3.4.4";
/// Response control (draft-vchu-ldap-pwd-policy).
pub const PASSWORD_EXPIRING: &str = "2.16.840.1.113730.3.4.5";

/// Extended operation (RFC 3909).
pub const CANCEL: &str = "1.3.6.1.1.8";
/// Extended operation (RFC 5805).
pub const START_TRANSACTION: &str = "1.3.6.1.1.21.1";
/// Extended operation (RFC 5805).
pub const END_TRANSACTION: &str = "1.3.6.1.1.21.3";
/// Extended operation (RFC 3062).
pub const PASSWORD_MODIFY: &str = "1.3.6.1.4.1.4203.1.11.1";
/// Extended operation (RFC 4511 4.14).
pub const START_TLS: &str = "1.3.6.1.4.1.1466.20037";
/// Extended operation (RFC 4532).
pub const WHO_AM_I: &str = "1.3.6.1.4.1.4203.1.11.3";
/// Extended operation behind `alder status`.
pub const STATUS: &str = "2.25.92314129069745397528705701828544515753.7.1";
/// Extended operation behind `alder export`. Alder's arc is made of a UUID (ITU-T X.667).
pub const EXPORT: &str = "2.25.92314129069745397528705701828544515753.2.1";
/// Extended operation behind `alder config`.
pub const CONFIGURE: &str = "2.25.92314129069745397528705701828544515753.2.2";
/// Extended operation whose values are a request to the JSON API and its response.
pub const JSON_API: &str = "2.25.92314129069745397528705701828544515753.3.1";

/// Unsolicited notification (RFC 4511 4.4.1).
pub const NOTICE_OF_DISCONNECTION: &str = "1.3.6.1.4.1.1466.20036";
/// Unsolicited notification (RFC 5805).
pub const ABORTED_TRANSACTION: &str = "1.3.6.1.1.21.4";
