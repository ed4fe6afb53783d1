const LABELS: [(&str, &str); 27] = [
    ("objectClass", "Classes"),
    ("uid", "User name"),
    ("cn", "Name"),
    ("givenName", "Given name"),
    ("sn", "Family name"),
    ("displayName", "Display name"),
    ("description", "Description"),
    ("mail", "Email"),
    ("telephoneNumber", "Telephone"),
    ("mobile", "Mobile"),
    ("title", "Job title"),
    ("departmentNumber", "Department"),
    ("roomNumber", "Room"),
    ("l", "Town"),
    ("ou", "Unit"),
    ("manager", "Manager"),
    ("preferredLanguage", "Language"),
    ("labeledURI", "Web page"),
    ("jpegPhoto", "Photo"),
    ("uidNumber", "User ID"),
    ("gidNumber", "Group ID"),
    ("homeDirectory", "Home"),
    ("loginShell", "Shell"),
    ("member", "Members"),
    ("uniqueMember", "Members"),
    ("memberUid", "Members"),
    ("memberOf", "Groups"),
];

/// What people call a common attribute.
pub fn label_of(attribute: &str) -> Option<&'static str> {
    LABELS.into_iter().find(|(name, _)| *name == attribute).map(|(_, label)| label)
}
