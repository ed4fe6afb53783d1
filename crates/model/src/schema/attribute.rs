use smallvec::SmallVec;

use crate::definition::{AttributeTypeDefinition, Usage};
use crate::matching::{Matching, MatchingRule, Syntax};

#[derive(Debug)]
pub struct AttributeType {
    pub id: AttrId,
    pub definition: AttributeTypeDefinition,
    pub syntax: &'static Syntax,
    /// Stored values carry their normal form under this rule.
    pub equality: Matching,
    pub ordering: Matching,
    pub substrings: Matching,
    /// This type and all of its subtypes.
    pub family: SmallVec<[AttrId; 4]>,
    /// Holds passwords or keys, which no index, log or message may show.
    pub is_secret: bool,
    /// A secret, or by its name likely to be one. That changes only what logs and reports show.
    pub is_masked: bool,
}

impl AttributeType {
    pub fn name(&self) -> &str {
        self.definition.names.first().unwrap_or(&self.definition.oid)
    }

    pub fn is_operational(&self) -> bool {
        self.definition.usage != Usage::UserApplications
    }

    /// The rules that it names and Alder lacks. As in 389 DS they are no error: the syntax's rule is used instead.
    pub fn unknown_rules(&self) -> impl Iterator<Item = &String> {
        let AttributeTypeDefinition { equality, ordering, substring, .. } = &self.definition;
        [equality, ordering, substring].into_iter().flatten().filter(|name| MatchingRule::find(name).is_none())
    }

    /// Whether its values name entries.
    pub fn holds_dns(&self) -> bool {
        matches!(self.syntax.matching, Matching::Dn | Matching::UniqueMember)
    }
}

/// An attribute type's number in a schema.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct AttrId(pub(super) u16);

macro_rules! well_known {
    ($($constant:ident = $name:literal,)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Position { UNDEFINED, $($constant,)* }

        impl AttrId {
            /// Stands for every name that the schema does not define.
            pub const UNDEFINED: Self = Self(Position::UNDEFINED as u16);
            $(pub const $constant: Self = Self(Position::$constant as u16);)*
        }

        /// The types that the server itself relies on. Their ids are the same in every schema.
        pub(super) const WELL_KNOWN: &[&str] = &[$($name,)*];
    };
}

well_known! {
    OBJECT_CLASS = "objectClass",
    CREATE_TIMESTAMP = "createTimestamp",
    MODIFY_TIMESTAMP = "modifyTimestamp",
    CREATORS_NAME = "creatorsName",
    MODIFIERS_NAME = "modifiersName",
    ENTRY_UUID = "entryUUID",
    NS_UNIQUE_ID = "nsUniqueId",
    ENTRY_DN = "entryDN",
    NUM_SUBORDINATES = "numSubordinates",
    HAS_SUBORDINATES = "hasSubordinates",
    SUBSCHEMA_SUBENTRY = "subschemaSubentry",
    ATTRIBUTE_TYPES = "attributeTypes",
    OBJECT_CLASSES = "objectClasses",
    CN = "cn",
    USER_PASSWORD = "userPassword",
    ACI = "aci",
    MEMBER = "member",
    UNIQUE_MEMBER = "uniqueMember",
    MEMBER_URL = "memberURL",
    NS_ACCOUNT_LOCK = "nsAccountLock",
    NS_ROLE = "nsRole",
    PWD_POLICY_SUBENTRY = "pwdPolicySubentry",
    PASSWORD_HISTORY = "passwordHistory",
    PASSWORD_ALLOW_CHANGE_TIME = "passwordAllowChangeTime",
    PWD_UPDATE_TIME = "pwdUpdateTime",
    PWD_RESET = "pwdReset",
    PASSWORD_EXPIRATION_TIME = "passwordExpirationTime",
    PASSWORD_EXP_WARNED = "passwordExpWarned",
    PASSWORD_GRACE_USER_TIME = "passwordGraceUserTime",
    PASSWORD_RETRY_COUNT = "passwordRetryCount",
    RETRY_COUNT_RESET_TIME = "retryCountResetTime",
    ACCOUNT_UNLOCK_TIME = "accountUnlockTime",
    LAST_LOGIN_TIME = "lastLoginTime",
    NS_SIZE_LIMIT = "nsSizeLimit",
    NS_PAGED_SIZE_LIMIT = "nsPagedSizeLimit",
    NS_LOOK_THROUGH_LIMIT = "nsLookThroughLimit",
    NS_PAGED_LOOK_THROUGH_LIMIT = "nsPagedLookThroughLimit",
    NS_TIME_LIMIT = "nsTimeLimit",
    NS_IDLE_TIMEOUT = "nsIdleTimeout",
}

impl AttrId {
    pub fn index(self) -> usize {
        usize::from(self.0)
    }
}

/// A set of attribute types, as bits.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct AttrSet(SmallVec<[u64; 8]>);

impl AttrSet {
    #[inline]
    pub fn contains(&self, id: AttrId) -> bool {
        self.0.get(id.index() / 64).is_some_and(|word| word >> (id.index() % 64) & 1 == 1)
    }

    pub fn insert(&mut self, id: AttrId) {
        self.reserve_words(id.index() / 64 + 1);
        self.0[id.index() / 64] |= 1 << (id.index() % 64);
    }

    pub fn union_with(&mut self, other: &Self) {
        self.reserve_words(other.0.len());
        self.0.iter_mut().zip(&other.0).for_each(|(word, more)| *word |= more);
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = AttrId> {
        (0..self.0.len() * 64).map(|index| AttrId(index as u16)).filter(|id| self.contains(*id))
    }

    fn reserve_words(&mut self, words: usize) {
        self.0.resize(words.max(self.0.len()), 0);
    }
}

impl Extend<AttrId> for AttrSet {
    fn extend<I: IntoIterator<Item = AttrId>>(&mut self, ids: I) {
        ids.into_iter().for_each(|id| self.insert(id));
    }
}

impl FromIterator<AttrId> for AttrSet {
    fn from_iter<I: IntoIterator<Item = AttrId>>(ids: I) -> Self {
        let mut set = Self::default();
        set.extend(ids);
        set
    }
}
