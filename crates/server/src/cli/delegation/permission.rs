use std::process::ExitCode;

use clap::{Args, Subcommand};
use serde::Serialize;
use serde_json::json;

use super::{Call, Common, Detail, Listing};

const EXAMPLES: &str = "\
Examples:
  alder permission add 'Edit mail' --type user --right write --attrs mail
  alder permission mod 'Edit mail' --memberof sales
  alder permission find --attrs mail
  alder permission check --repair";

/// Say what may be done to which entries, without writing an ACI
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Permission {
    #[command(subcommand)]
    action: Action,

    #[command(flatten)]
    common: Common,
}

#[derive(Subcommand)]
enum Action {
    /// Add a permission, and its ACI
    Add {
        name: String,
        #[command(flatten)]
        grant: Grant,
        #[command(flatten)]
        detail: Detail,
    },
    /// Add a permission that has no ACI
    #[command(hide = true)]
    AddNoaci {
        name: String,
        /// A value for ipaPermissionType, such as SYSTEM
        #[arg(long = "flag", value_name = "FLAG")]
        flags: Vec<String>,
        #[command(flatten)]
        detail: Detail,
    },
    /// Change a permission. A flag replaces its values, and '' clears them
    Mod {
        name: String,
        #[command(flatten)]
        grant: Grant,
        /// The attributes to take out of a managed permission
        #[arg(long, value_name = "ATTRS", value_delimiter = ',')]
        excludedattrs: Vec<String>,
        /// Give it a new name
        #[arg(long, value_name = "NAME")]
        rename: Option<String>,
        #[command(flatten)]
        detail: Detail,
    },
    /// Delete a permission, and its ACI
    Del {
        name: String,
        /// Even if it is managed or locked
        #[arg(long)]
        force: bool,
    },
    /// Show a permission
    Show {
        name: String,
        #[command(flatten)]
        detail: Detail,
    },
    /// List the permissions that have every given value
    Find {
        /// To look for in names and descriptions
        text: Option<String>,
        #[command(flatten)]
        grant: Grant,
        /// Attributes that are taken out of a managed permission
        #[arg(long, value_name = "ATTRS", value_delimiter = ',')]
        excludedattrs: Vec<String>,
        #[command(flatten)]
        listing: Listing,
    },
    /// Turn old-style permissions into V2 permissions that grant the same
    Upgrade {
        #[arg(value_name = "NAME", required_unless_present = "all", conflicts_with = "all")]
        names: Vec<String>,
        /// Every old-style permission
        #[arg(long)]
        all: bool,
        /// Only say what would happen
        #[arg(long)]
        dry_run: bool,
    },
    /// Find where permissions and ACIs disagree
    Check {
        /// Rewrite the ACIs from the permissions
        #[arg(long)]
        repair: bool,
    },
}

#[derive(Args, Serialize)]
struct Grant {
    /// read, search, compare, write, add, delete, all or moddn; required in `add`
    #[arg(long = "right", visible_alias = "permissions", value_name = "RIGHTS", value_delimiter = ',')]
    ipapermright: Vec<String>,

    /// The attributes that the rights are for
    #[arg(long = "attrs", visible_alias = "includedattrs", value_name = "ATTRS", value_delimiter = ',')]
    ipapermincludedattr: Vec<String>,

    /// The kind of entry, such as user or group
    #[arg(long = "type", value_name = "TYPE")]
    #[serde(rename = "type")]
    object_type: Option<String>,

    /// Only the members of this group; may be repeated, for those in all of them
    #[arg(long, value_name = "GROUP")]
    memberof: Vec<String>,

    /// Only this group's own entry
    #[arg(long, value_name = "GROUP")]
    targetgroup: Option<String>,

    /// Only the entries that match this filter; may be repeated
    #[arg(long = "filter", visible_alias = "rawfilter", value_name = "FILTER")]
    ipapermtargetfilter: Vec<String>,

    /// Only this entry and those below it; the ACI is stored here [default: the suffix]
    #[arg(long = "subtree", value_name = "DN")]
    ipapermlocation: Option<String>,

    /// Who gets the rights: permission (its members), all, anonymous or self [default: permission]
    #[arg(long = "bindtype", value_name = "TYPE")]
    ipapermbindruletype: Option<String>,

    /// For moddn, where an entry may move to
    #[arg(long = "targetto", value_name = "DN")]
    ipapermtargetto: Option<String>,

    /// For moddn, where an entry may come from
    #[arg(long = "targetfrom", value_name = "DN")]
    ipapermtargetfrom: Option<String>,
}

impl Permission {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        let call = match self.action {
            Action::Add { name, grant, detail } => Call("add", vec![name], vec![grant.options(), json!(detail)]),
            Action::AddNoaci { name, flags, detail } => {
                Call("add_noaci", vec![name], vec![json!({ "ipapermissiontype": flags }), json!(detail)])
            }
            Action::Mod { name, grant, excludedattrs, rename, detail } => {
                let own = json!({ "ipapermexcludedattr": trimmed(&excludedattrs), "rename": rename });
                Call("mod", vec![name], vec![grant.options(), own, json!(detail)])
            }
            Action::Del { name, force } => Call("del", vec![name], vec![json!({ "force": force })]),
            Action::Show { name, detail } => Call("show", vec![name], vec![json!(detail)]),
            Action::Find { text, grant, excludedattrs, listing } => {
                let own = json!({ "ipapermexcludedattr": trimmed(&excludedattrs) });
                Call("find", Vec::from_iter(text), vec![grant.options(), own, json!(listing)])
            }
            Action::Upgrade { names, all, dry_run } => {
                Call("upgrade", names, vec![json!({ "all": all, "dry_run": dry_run })])
            }
            Action::Check { repair } => Call("check", Vec::new(), vec![json!({ "repair": repair })]),
        };
        self.common.run("permission", call)
    }
}

impl Grant {
    fn options(self) -> serde_json::Value {
        let (ipapermright, ipapermincludedattr) = (trimmed(&self.ipapermright), trimmed(&self.ipapermincludedattr));
        let grant = Self { ipapermright, ipapermincludedattr, ..self };
        json!(grant)
    }
}

/// People put spaces after commas.
fn trimmed(words: &[String]) -> Vec<String> {
    words.iter().map(|word| word.trim().to_owned()).collect()
}
