use std::process::ExitCode;

use clap::{Args, Subcommand};
use serde::Serialize;
use serde_json::json;

use super::{Call, Common, Detail, Listing};

const PRIVILEGE_EXAMPLES: &str = "\
Examples:
  alder privilege add 'Mail administration'
  alder privilege add-permission 'Mail administration' --permissions 'Edit mail'";

const ROLE_EXAMPLES: &str = "\
Examples:
  alder role add Postmaster
  alder role add-privilege Postmaster --privileges 'Mail administration'
  alder role add-member Postmaster --users alice --groups sales";

/// Gather the permissions that one task needs
#[derive(Args)]
#[command(after_help = PRIVILEGE_EXAMPLES)]
pub struct Privilege {
    #[command(subcommand)]
    action: PrivilegeAction,

    #[command(flatten)]
    common: Common,
}

/// Give privileges to users and groups
#[derive(Args)]
#[command(after_help = ROLE_EXAMPLES)]
pub struct Role {
    #[command(subcommand)]
    action: RoleAction,

    #[command(flatten)]
    common: Common,
}

#[derive(Subcommand)]
enum PrivilegeAction {
    #[command(flatten)]
    Basic(BasicAction),
    /// Put permissions into a privilege
    AddPermission(Permissions),
    /// Take permissions out of a privilege
    RemovePermission(Permissions),
}

#[derive(Subcommand)]
enum RoleAction {
    #[command(flatten)]
    Basic(BasicAction),
    /// Give privileges to a role
    AddPrivilege(Privileges),
    /// Take privileges from a role
    RemovePrivilege(Privileges),
    /// Give a role to users and groups
    AddMember(Members),
    /// Take a role from users and groups
    RemoveMember(Members),
}

#[derive(Subcommand)]
enum BasicAction {
    /// Add one
    Add {
        name: String,
        /// What it is for
        #[arg(long, value_name = "TEXT")]
        desc: Option<String>,
        #[command(flatten)]
        detail: Detail,
    },
    /// Describe or rename one
    Mod {
        name: String,
        /// What it is for; '' clears it
        #[arg(long, value_name = "TEXT")]
        desc: Option<String>,
        /// Give it a new name
        #[arg(long, value_name = "NAME")]
        rename: Option<String>,
        #[command(flatten)]
        detail: Detail,
    },
    /// Delete one
    Del { name: String },
    /// Show one
    Show {
        name: String,
        #[command(flatten)]
        detail: Detail,
    },
    /// List them
    Find {
        /// To look for in names and descriptions
        text: Option<String>,
        /// Only those with this description
        #[arg(long, value_name = "TEXT")]
        desc: Option<String>,
        #[command(flatten)]
        listing: Listing,
    },
}

#[derive(Args)]
struct Permissions {
    name: String,
    /// May be repeated
    #[arg(long, value_name = "PERMISSION", required = true)]
    permissions: Vec<String>,
}

#[derive(Args)]
struct Privileges {
    name: String,
    /// May be repeated
    #[arg(long, value_name = "PRIVILEGE", required = true)]
    privileges: Vec<String>,
}

#[derive(Args)]
struct Members {
    name: String,
    #[command(flatten)]
    named: MemberNames,
}

#[derive(Args, Serialize)]
#[group(required = true, multiple = true)]
struct MemberNames {
    /// A user's name; this flag and the next four may be repeated
    #[arg(long = "users")]
    user: Vec<String>,
    /// A group's name
    #[arg(long = "groups")]
    group: Vec<String>,
    /// A host's name
    #[arg(long = "hosts")]
    host: Vec<String>,
    /// A host group's name
    #[arg(long = "hostgroups")]
    hostgroup: Vec<String>,
    /// A service's principal
    #[arg(long = "services")]
    service: Vec<String>,
}

impl Privilege {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        let call = |verb, Permissions { name, permissions }| {
            Call(verb, vec![name], vec![json!({ "permission": permissions })])
        };
        let call = match self.action {
            PrivilegeAction::Basic(action) => action.call(),
            PrivilegeAction::AddPermission(flags) => call("add_permission", flags),
            PrivilegeAction::RemovePermission(flags) => call("remove_permission", flags),
        };
        self.common.run("privilege", call)
    }
}

impl Role {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        let call =
            |verb, Privileges { name, privileges }| Call(verb, vec![name], vec![json!({ "privilege": privileges })]);
        let call = match self.action {
            RoleAction::Basic(action) => action.call(),
            RoleAction::AddPrivilege(flags) => call("add_privilege", flags),
            RoleAction::RemovePrivilege(flags) => call("remove_privilege", flags),
            RoleAction::AddMember(Members { name, named }) => Call("add_member", vec![name], vec![json!(named)]),
            RoleAction::RemoveMember(Members { name, named }) => Call("remove_member", vec![name], vec![json!(named)]),
        };
        self.common.run("role", call)
    }
}

impl BasicAction {
    fn call(self) -> Call {
        match self {
            Self::Add { name, desc, detail } => {
                Call("add", vec![name], vec![json!({ "description": desc }), json!(detail)])
            }
            Self::Mod { name, desc, rename, detail } => {
                Call("mod", vec![name], vec![json!({ "description": desc, "rename": rename }), json!(detail)])
            }
            Self::Del { name } => Call("del", vec![name], Vec::new()),
            Self::Show { name, detail } => Call("show", vec![name], vec![json!(detail)]),
            Self::Find { text, desc, listing } => {
                Call("find", Vec::from_iter(text), vec![json!({ "description": desc }), json!(listing)])
            }
        }
    }
}
