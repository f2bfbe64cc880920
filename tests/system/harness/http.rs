use std::io::{BufRead, BufReader};

use serde_json::Value;
use ureq::{Agent, Body, http};

use super::TIMEOUT;

#[derive(Clone)]
pub struct Client {
    agent: Agent,
    base: String,
    headers: Vec<(String, String)>,
}

impl Client {
    pub fn new(base: &str) -> Self {
        let config = Agent::config_builder()
            .http_status_as_error(false)
            .proxy(None)
            .timeout_global(Some(TIMEOUT));
        Self { agent: config.build().into(), base: base.into(), headers: Vec::new() }
    }

    pub fn with(&self, name: &str, value: &str) -> Self {
        let mut client = self.clone();
        client.headers.push((name.into(), value.into()));
        client
    }

    pub fn with_token(&self, token: &str) -> Self {
        self.with("Authorization", &format!("Bearer {token}"))
    }

    pub fn raw(
        &self,
        method: &str,
        path: &str,
        body: &str,
    ) -> Result<http::Response<Body>, ureq::Error> {
        let mut request =
            http::Request::builder().method(method).uri(format!("{}{path}", self.base));
        for (name, value) in &self.headers {
            request = request.header(name, value);
        }
        match body {
            "" if method != "POST" => self.agent.run(request.body(())?),
            _ => self.agent.run(request.body(body)?),
        }
    }

    /// The status and the JSON body.
    pub fn call(&self, method: &str, path: &str, body: Value) -> (u16, Value) {
        let body = if body.is_null() { String::new() } else { body.to_string() };
        let mut response = self.raw(method, path, &body).unwrap();
        let json = response.body_mut().with_config().limit(1 << 30).read_json();
        (response.status().as_u16(), json.unwrap_or_default())
    }

    #[track_caller]
    pub fn succeed(&self, method: &str, path: &str, body: Value) -> Value {
        let (status, json) = self.call(method, path, body);
        assert!(status < 300, "{method} {path}: {status} {json}");
        json
    }

    #[track_caller]
    pub fn get(&self, path: &str) -> Value {
        self.succeed("GET", path, Value::Null)
    }

    #[track_caller]
    pub fn list(&self, path: &str) -> Vec<Value> {
        serde_json::from_value(self.get(path)).unwrap()
    }

    #[track_caller]
    pub fn post(&self, path: &str, body: Value) -> Value {
        self.succeed("POST", path, body)
    }

    #[track_caller]
    pub fn bytes(&self, path: &str) -> Vec<u8> {
        let mut response = self.raw("GET", path, "").unwrap();
        assert_eq!(response.status(), 200, "{path}");
        response.body_mut().with_config().limit(1 << 30).read_to_vec().unwrap()
    }

    #[track_caller]
    pub fn text(&self, path: &str) -> String {
        String::from_utf8(self.bytes(path)).unwrap()
    }

    /// The server-sent events of a route.
    pub fn events(&self, path: &str) -> impl Iterator<Item = Value> + use<> {
        self.numbered_events(path).map(|(_, event)| event)
    }

    pub fn numbered_events(&self, path: &str) -> impl Iterator<Item = (i64, Value)> + use<> {
        let lines =
            BufReader::new(self.raw("GET", path, "").unwrap().into_body().into_reader()).lines();
        let mut id = 0;
        lines.map_while(Result::ok).filter_map(move |line| {
            id = line.strip_prefix("id: ").map_or(id, |number| number.parse().unwrap());
            Some((id, serde_json::from_str(line.strip_prefix("data: ")?).unwrap()))
        })
    }
}
