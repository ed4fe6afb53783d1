//! The client behind `alder cluster`. Whoever has the secret may use it, on any member.

use crate::net::message::{Order, Request, Response};
use crate::net::{Connection, Dialer, tls};
use crate::{Secret, Status};

pub struct Admin(Connection);

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct AdminError(String);

impl AdminError {
    fn new(cause: impl ToString) -> Self {
        Self(cause.to_string())
    }
}

impl Admin {
    pub async fn connect(address: &str, secret: &Secret) -> Result<Self, AdminError> {
        let (connector, _) = tls::endpoints(secret).map_err(AdminError::new)?;
        Ok(Self(Dialer::new(connector, None).dial(address, None).await.map_err(AdminError::new)?.0))
    }

    /// Digests have each member read its whole copy.
    pub async fn status(&self, with_digests: bool) -> Result<Status, AdminError> {
        match self.0.ask(&Request::Status { with_digests }).await.map_err(AdminError::new)? {
            Response::Status(status) => Ok(status),
            other => Err(unexpected(&other)),
        }
    }

    /// `member` is an address or an id. The result says what was done.
    pub async fn remove(&self, member: &str) -> Result<String, AdminError> {
        self.order(Order::Remove { name: member.into() }).await
    }

    pub async fn transfer(&self, member: Option<&str>) -> Result<String, AdminError> {
        self.order(Order::Transfer { name: member.map(Into::into) }).await
    }

    pub(crate) async fn order(&self, order: Order) -> Result<String, AdminError> {
        match self.0.ask(&Request::Order { order, is_passed_on: false }).await.map_err(AdminError::new)? {
            Response::Done(done) => done.map_err(AdminError::new),
            other => Err(unexpected(&other)),
        }
    }
}

fn unexpected(response: &Response) -> AdminError {
    AdminError(format!("the node answered {response:?}"))
}
