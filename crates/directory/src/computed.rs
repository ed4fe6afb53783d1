//! Everything that gives entries attributes which they do not store.

use std::sync::Arc;

use alder_plugins::cos::Cos;
use alder_plugins::roles::Roles;
use alder_storage::{Applied, Data, VirtualAttribute, Virtuals};

use crate::config::Config;

#[derive(Debug, Clone)]
pub struct Computed {
    /// What the root DSE and `cn=schema` say.
    published: Arc<[Arc<dyn VirtualAttribute>]>,
    pub roles: Roles,
    pub cos: Cos,
    pub virtuals: Virtuals,
}

impl Computed {
    pub fn compile(data: &Data, config: &Config, published: Arc<[Arc<dyn VirtualAttribute>]>) -> Self {
        let suffixes = config.suffixes();
        Self::new(published, Roles::compile(data, &suffixes), Cos::compile(data, &suffixes))
    }

    /// Follows a change outside `cn=config`.
    pub fn update(&mut self, data: &Data, config: &Config, applied: &Applied) {
        let roles = Roles::is_affected_by(applied).then(|| Roles::compile(data, &config.suffixes()));
        let cos = Cos::is_affected_by(applied).then(|| Cos::compile(data, &config.suffixes()));
        if roles.is_some() || cos.is_some() {
            let (roles, cos) = (roles.unwrap_or_else(|| self.roles.clone()), cos.unwrap_or_else(|| self.cos.clone()));
            *self = Self::new(Arc::clone(&self.published), roles, cos);
        }
    }

    fn new(published: Arc<[Arc<dyn VirtualAttribute>]>, roles: Roles, cos: Cos) -> Self {
        let providers = published.iter().cloned().chain(roles.virtual_attributes()).chain(cos.virtual_attributes());
        Self { virtuals: Virtuals::new(providers), published, roles, cos }
    }
}
