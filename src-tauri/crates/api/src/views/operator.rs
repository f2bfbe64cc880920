use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize, ToSchema)]
pub(crate) struct Operator {
    name: String,
    role: Role,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Role {
    Dispatcher,
    Supervisor,
    Admin,
    Gateway,
}

impl From<store::Operator> for Operator {
    fn from(store::Operator { name, role }: store::Operator) -> Self {
        let role = match role {
            store::Role::Dispatcher => Role::Dispatcher,
            store::Role::Supervisor => Role::Supervisor,
            store::Role::Admin => Role::Admin,
            store::Role::Gateway => Role::Gateway,
        };
        Self { name, role }
    }
}

impl From<Role> for store::Role {
    fn from(role: Role) -> Self {
        match role {
            Role::Dispatcher => Self::Dispatcher,
            Role::Supervisor => Self::Supervisor,
            Role::Admin => Self::Admin,
            Role::Gateway => Self::Gateway,
        }
    }
}
