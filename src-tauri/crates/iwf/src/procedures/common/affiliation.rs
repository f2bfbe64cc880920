//! Making and ending an affiliation (9.2.2).

use mcptt::{GroupId, UserId};

use crate::{
    context::{Context, Message},
    state::{Affiliations, Event},
};

/// 109.2.2.3.7. Says whether it made one, which it does only for a member who had none.
pub(crate) fn affiliate(
    cx: &mut Context,
    affiliations: &mut Affiliations,
    user: &UserId,
    group: &GroupId,
) -> bool {
    if !cx.directory.is_member(user, group) || affiliations.include(cx.directory, user, group) {
        return false;
    }
    affiliations.add(user, group);
    let (unit, name) = (cx.directory.user_name(user), cx.directory.group_name(group));
    cx.log(None, Some(user.as_str()), Event::Affiliated { unit: &unit, group: &name });
    cx.send(Message::AffiliationChanged(user.clone(), group.clone()));
    true
}

/// A member whom the directory has as always affiliated stays so.
pub(crate) fn deaffiliate(
    cx: &mut Context,
    affiliations: &mut Affiliations,
    user: &UserId,
    group: &GroupId,
) {
    if affiliations.remove(user, group) {
        let (unit, name) = (cx.directory.user_name(user), cx.directory.group_name(group));
        cx.log(None, Some(user.as_str()), Event::Deaffiliated { unit: &unit, group: &name });
    }
    cx.send(Message::AffiliationChanged(user.clone(), group.clone()));
}
