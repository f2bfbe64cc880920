//! 12.1A.3.1 3) b) ii): the users of other participating functions, and ours for other systems.
//!
//! We do not hold 12.1A.3.4, so this has the form of the adhoc group call (ours).
//! `delivery/user_lists.rs` asks the question.

use std::collections::BTreeSet;

use mcptt::{GroupId, Incoming, Psi, Refusal, Response, Unreadable, UserId};

use super::ongoing::move_participants;
use crate::{
    context::{Context, Notify, Rejection},
    procedures::common::request::{bodies, group},
    state::{AdhocGroups, Catalogue, Event, Movement, Population},
};

/// Other functions may name this many users for one group.
const MAX_NAMED: usize = 10_000;

/// An answer is cut to this many bytes of XML, so that it fits in a datagram.
const LIST_BYTES: usize = 60_000;
const ENTRY_BYTES: usize = r#"<entry uri=""/>"#.len();

/// Those who are named take part until the alert is cancelled.
pub(crate) fn receive_answer(
    cx: &mut Context,
    adhoc: &mut AdhocGroups,
    message: &Incoming,
    users: &[UserId],
) -> Result<Response, Rejection> {
    let group = group_of(message)?;
    let Some((id, open)) = adhoc.alert_of(&group).and_then(|id| Some((id, adhoc.get(id)?))) else {
        return Ok(if adhoc.knows(&group) { Response::ok() } else { Refusal::UnknownGroup.into() });
    };
    let asked = cx.directory.other_servers(cx.config);
    let is_sender =
        |server: &&Psi| message.asserted_identity.iter().any(|it| server.is_named_by(it));
    let server = asked.iter().find(is_sender).unwrap_or(&cx.config.peer).clone();

    // Our own radios are for us to judge.
    let is_new = |user: &&UserId| {
        ![&open.initiator, &cx.config.dispatcher].contains(user)
            && !cx.directory.is_on_radio(user)
            && !open.named.contains_key(user)
    };
    let mut new = Vec::from_iter(users.iter().filter(is_new).cloned().collect::<BTreeSet<_>>());
    let room = MAX_NAMED.saturating_sub(open.named.len());
    if new.len() > room {
        let text = format!("{} more users were named than a group may hold", new.len() - room);
        cx.log(id, None, Event::Doubt(&text));
        new.truncate(room);
    }
    let why = format!("named by {}", server.host());
    let joining = new.iter().filter(|user| !open.participants.contains(user));
    let joining = joining.map(|user| (user.clone(), why.clone())).collect();
    adhoc.name(id, server, new);
    move_participants(cx, adhoc, id, Movement { joining, leaving: Vec::new() });
    Ok(Response::ok())
}

/// Answers with the radios that meet the criteria now, by our own catalogue.
pub(crate) fn receive_question(
    cx: &mut Context,
    catalogue: &Catalogue,
    population: &Population,
    message: &Incoming,
) -> Result<Response, Rejection> {
    let (group, bodies) = (group_of(message)?, bodies(message)?);
    let initiator = bodies.info.calling_user.as_ref();
    let given = bodies.location.as_ref().and_then(|location| location.fix.as_ref().ok());
    let origin = given.map(|fix| fix.position.into()).or_else(|| population.point_of(initiator?));

    let mut rule = catalogue.resolve(bodies.info.criteria.as_deref().unwrap_or_default()).rule;
    let context = population.seen_from(initiator, origin);
    rule.rank(&context);
    let matches = rule.matches(&context).map(|user| user.id);
    let radios: BTreeSet<_> = matches.filter(|user| cx.directory.is_on_radio(user)).collect();

    let mut bytes = 0;
    let fits = |user: &&UserId| {
        bytes += ENTRY_BYTES + mcptt::xml_text(user.as_str()).len();
        bytes <= LIST_BYTES
    };
    let listed: Vec<_> = radios.iter().copied().take_while(fits).cloned().collect();
    if listed.len() < radios.len() {
        let (listed, all) = (listed.len(), radios.len());
        let text = format!("Only {listed} of {all} radios could be named for {group}");
        cx.log(None, None, Event::Doubt(&text));
    }
    let asker = message.asserted_identity.as_ref().and_then(|it| it.as_str().parse().ok());
    cx.send(Notify::UserList(group, listed, asker.unwrap_or_else(|| cx.config.peer.clone())));
    Ok(Response::ok())
}

fn group_of(message: &Incoming) -> Result<GroupId, Rejection> {
    let named = bodies(message)?.info.calling_group.clone().or_else(|| group(message));
    Ok(named.ok_or(Unreadable::Missing("mcptt-calling-group-id"))?)
}
