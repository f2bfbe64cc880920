//! The mcptt-info body (TS 24.379 annex F.1).

use std::fmt::Write;

use strum::{EnumString, IntoStaticStr};

use crate::{
    identity::{GroupId, Identity, UserId},
    refusal::Unreadable,
    xml::{self, Element},
};

const NAMESPACE: &str = "urn:3gpp:ns:mcpttInfo:1.0";

/// The `session-type` of mcptt-info.
#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumString, IntoStaticStr)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub enum SessionType {
    Prearranged,
    Chat,
    Private,
}

/// The elements of `<mcptt-Params>` that Tocsin uses. `None` is an absent element.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Info {
    pub session_type: Option<SessionType>,
    pub request_uri: Option<Identity>,
    pub calling_user: Option<UserId>,
    pub calling_group: Option<GroupId>,
    pub emergency: Option<bool>,
    pub alert: Option<bool>,
    pub imminent_peril: Option<bool>,
    pub organisation: Option<String>,
    pub originated_by: Option<UserId>,
    pub client_id: Option<String>,
    pub alert_received: Option<bool>,
    pub emergency_received: Option<bool>,
    pub adhoc_alert: Option<bool>,
    pub adhoc_alert_received: Option<bool>,
    /// `call-participants-criterias`.
    pub criteria: Option<String>,
    /// `adhoc-additional-information`.
    pub information: Option<String>,
    pub participants: Option<Vec<UserId>>,
    /// The participants who have not acknowledged the alert.
    pub unanswered: Option<Vec<UserId>>,
}

impl Info {
    pub const MEDIA_TYPE: &str = "application/vnd.3gpp.mcptt-info+xml";

    /// Free text is cut here, so that a notification always fits in a datagram.
    pub const MAX_TEXT_CHARS: usize = 2000;

    pub fn parse(document: &[u8]) -> Result<Self, Unreadable> {
        let root = Element::parse(&xml::decode(document), "mcpttinfo").map_err(Unreadable::Xml)?;
        let params = Params::under(&root)?;
        Ok(Self {
            session_type: params.optional_text("session-type").and_then(|word| word.parse().ok()),
            request_uri: params.identity("mcptt-request-uri")?,
            calling_user: params.identity("mcptt-calling-user-id")?,
            calling_group: params.identity("mcptt-calling-group-id")?,
            emergency: params.boolean("emergency-ind")?,
            alert: params.boolean("alert-ind")?,
            imminent_peril: params.boolean("imminentperil-ind")?,
            organisation: params.optional_text("mc-org"),
            originated_by: params.identity("originated-by")?,
            client_id: params.optional_text("mcptt-client-id"),
            alert_received: params.boolean("alert-ind-rcvd")?,
            emergency_received: params.boolean("emergency-ind-rcvd")?,
            adhoc_alert: params.boolean("adhoc-alert-ind")?,
            adhoc_alert_received: params.boolean("adhoc-alert-ind-rcvd")?,
            criteria: params.optional_text("call-participants-criterias"),
            information: params.optional_text("adhoc-additional-information"),
            participants: params.users("adhoc-alert-participant-list"),
            unanswered: params.users("adhoc-alert-participant-not-ack-list"),
        })
    }

    /// Writes the elements in the order that the schema demands.
    pub fn to_xml(&self) -> String {
        self.to_xml_with(None)
    }

    /// With the name and text of one more extension.
    pub(crate) fn to_xml_with(&self, extension: Option<(&str, &str)>) -> String {
        let mut extensions = Writer::default();
        if let Some((name, text)) = extension {
            extensions.wrapped(name, "mcpttString", Some(text));
        }
        extensions.boolean("emergency-ind-rcvd", self.emergency_received);
        extensions.plain("adhoc-alert-ind", self.adhoc_alert.map(xml_boolean));
        extensions.plain("adhoc-alert-ind-rcvd", self.adhoc_alert_received.map(xml_boolean));
        extensions.plain("call-participants-criterias", self.criteria.as_deref());
        extensions.plain("adhoc-additional-information", self.information.as_deref());
        extensions.users("adhoc-alert-participant-list", self.participants.as_deref());
        extensions.users("adhoc-alert-participant-not-ack-list", self.unanswered.as_deref());

        let mut params = Writer(String::with_capacity(768));
        params.plain("session-type", self.session_type.map(Into::into));
        params.uri("mcptt-request-uri", self.request_uri.as_ref());
        params.uri("mcptt-calling-user-id", self.calling_user.as_deref());
        params.uri("mcptt-calling-group-id", self.calling_group.as_deref());
        params.boolean("emergency-ind", self.emergency);
        params.boolean("alert-ind", self.alert);
        params.boolean("imminentperil-ind", self.imminent_peril);
        params.plain("mc-org", self.organisation.as_deref());
        params.uri("originated-by", self.originated_by.as_deref());
        params.wrapped("mcptt-client-id", "mcpttString", self.client_id.as_deref());
        params.boolean("alert-ind-rcvd", self.alert_received);
        params.nested("anyExt", &extensions);

        format!(
            r#"{}<mcpttinfo xmlns="{NAMESPACE}"><mcptt-Params>{}</mcptt-Params></mcpttinfo>"#,
            xml::DECLARATION,
            params.0
        )
    }

    /// A receipt repeats the indication that it confirms, so check this first.
    pub fn is_receipt(&self) -> bool {
        [self.alert_received, self.emergency_received, self.adhoc_alert_received]
            .contains(&Some(true))
    }

    /// Whether it raises or cancels anything.
    pub fn has_indication(&self) -> bool {
        self.alert.or(self.emergency).or(self.imminent_peril).or(self.adhoc_alert).is_some()
    }
}

/// The text of a parameter that [`Info`] has no field for.
pub(crate) fn text_of(document: &[u8], name: &'static str) -> Option<String> {
    let root = Element::parse(&xml::decode(document), "mcpttinfo").ok()?;
    Params::under(&root).ok()?.optional_text(name)
}

/// Every parameter, wherever the sender put it: under the root, `mcptt-Params` or an `anyExt`.
struct Params<'a>(Vec<&'a Element>);

impl<'a> Params<'a> {
    fn under(container: &'a Element) -> Result<Self, Unreadable> {
        if container.is_encrypted() && container.children().next().is_none() {
            return Err(Unreadable::Encrypted("mcptt-info"));
        }
        let mut found = Vec::new();
        for child in container.children() {
            match child.name.as_str() {
                "mcptt-Params" | "anyExt" => found.extend(Self::under(child)?.0),
                _ => found.push(child),
            }
        }
        Ok(Self(found))
    }

    /// Reads every copy of an element, which must agree.
    fn read<T: PartialEq>(
        &self,
        name: &'static str,
        parse: impl Fn(&str) -> Result<Option<T>, String>,
    ) -> Result<Option<T>, Unreadable> {
        let mut agreed = None;
        for element in self.0.iter().filter(|element| element.name == name) {
            if element.is_encrypted() {
                return Err(Unreadable::Encrypted(name));
            }
            let value = parse(element.value()).map_err(|cause| Unreadable::Value(name, cause))?;
            if agreed.is_some() && value.is_some() && agreed != value {
                return Err(Unreadable::Disagreement(name));
            }
            agreed = agreed.or(value);
        }
        Ok(agreed)
    }

    fn boolean(&self, name: &'static str) -> Result<Option<bool>, Unreadable> {
        self.read(name, |value| match value.to_ascii_lowercase().as_str() {
            "true" | "1" => Ok(Some(true)),
            "false" | "0" => Ok(Some(false)),
            _ => Err("it is neither true nor false".into()),
        })
    }

    fn identity<T: From<Identity>>(&self, name: &'static str) -> Result<Option<T>, Unreadable> {
        let identity = self.read(name, |value| match value {
            "" => Ok(None),
            _ => value.parse::<Identity>().map(Some).map_err(|bad| bad.to_string()),
        });
        Ok(identity?.map(T::from))
    }

    fn users(&self, name: &str) -> Option<Vec<UserId>> {
        let list = self.0.iter().find(|element| element.name == name)?;
        let uris = list.children().filter_map(|entry| entry.find("uri-entry"));
        Some(uris.filter_map(|uri| uri.value().parse().ok()).collect())
    }

    /// An alert does not need this text, so a fault in it is never an error.
    fn optional_text(&self, name: &'static str) -> Option<String> {
        let cut = |value: &str| Ok(Some(value.chars().take(Info::MAX_TEXT_CHARS).collect()));
        self.read(name, cut).ok()?.filter(|text: &String| !text.is_empty())
    }
}

#[derive(Default)]
struct Writer(String);

impl Writer {
    fn plain(&mut self, name: &str, value: Option<&str>) {
        if let Some(value) = value.map(xml::text) {
            let _ = write!(self.0, "<{name}>{value}</{name}>");
        }
    }

    fn wrapped(&mut self, name: &str, wrapper: &str, value: Option<&str>) {
        if let Some(value) = value.map(xml::text) {
            let _ =
                write!(self.0, r#"<{name} type="Normal"><{wrapper}>{value}</{wrapper}></{name}>"#);
        }
    }

    fn uri(&mut self, name: &str, value: Option<&Identity>) {
        self.wrapped(name, "mcpttURI", value.map(Identity::as_str));
    }

    fn boolean(&mut self, name: &str, value: Option<bool>) {
        self.wrapped(name, "mcpttBoolean", value.map(xml_boolean));
    }

    fn users(&mut self, name: &str, users: Option<&[UserId]>) {
        let Some(users) = users else { return };
        let entry = |user: &UserId| {
            format!("<entry><uri-entry>{}</uri-entry></entry>", xml::text(user.as_str()))
        };
        let _ = write!(self.0, "<{name}>{}</{name}>", users.iter().map(entry).collect::<String>());
    }

    fn nested(&mut self, name: &str, Self(content): &Self) {
        if !content.is_empty() {
            let _ = write!(self.0, "<{name}>{content}</{name}>");
        }
    }
}

fn xml_boolean(value: bool) -> &'static str {
    if value { "true" } else { "false" }
}
