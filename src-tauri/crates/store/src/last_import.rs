//! What the last import changed, kept so that it can be undone.

use iwf::{Difference, Directory};
use serde::{Deserialize, Serialize};

use crate::{
    database::Store,
    directory::{GroupRow, MemberRow, UserRow, member_rows},
    error::Result,
    table::{bad_value, parse},
};

#[derive(Serialize, Deserialize)]
struct Side(Vec<UserRow>, Vec<GroupRow>, Vec<MemberRow>);

impl Side {
    fn new(side: &Directory) -> Self {
        let users = side.users.iter().map(|(id, user)| UserRow::new(id, user));
        let groups = side.groups.iter().map(|(id, group)| GroupRow::new(id, group));
        Self(users.collect(), groups.collect(), member_rows(side))
    }

    fn read(self) -> Result<Directory> {
        let mut side = Directory {
            users: self.0.into_iter().map(UserRow::read).collect::<Result<_>>()?,
            groups: self.1.into_iter().map(GroupRow::read).collect::<Result<_>>()?,
        };
        for MemberRow { group_id, user_id, membership } in self.2 {
            let group = side.groups.entry(parse(&group_id)?).or_default();
            group.members.insert(parse(&user_id)?, parse(&membership)?);
        }
        Ok(side)
    }
}

pub(crate) fn to_json(Difference { before, after, .. }: &Difference) -> Result<String> {
    serde_json::to_string(&[before, after].map(Side::new)).map_err(bad_value)
}

/// Reading it takes long after a large import, so that is a step of its own.
pub struct LastImport(Option<String>);

impl LastImport {
    /// `None` if there was none, or it has been undone.
    pub fn read(self) -> Result<Option<Difference>> {
        let Some(json) = self.0 else { return Ok(None) };
        let [before, after]: [Side; 2] = serde_json::from_str(&json).map_err(bad_value)?;
        let mut difference = Difference::default();
        (difference.before, difference.after) = (before.read()?, after.read()?);
        Ok(Some(difference))
    }
}

impl Store {
    pub async fn last_import(&self) -> Result<LastImport> {
        let query = sqlx::query_scalar("SELECT difference FROM last_import");
        Ok(LastImport(query.fetch_optional(&self.slow_readers).await?))
    }
}
