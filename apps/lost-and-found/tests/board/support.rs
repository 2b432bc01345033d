//! The running program, and clients for its pages and its API.

use reqwest::header::HeaderMap;
use reqwest::{Client, Method, RequestBuilder, multipart::Form, redirect::Policy};
use serde_json::{Value, json};
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use tempfile::TempDir;

pub const PASSWORD: &str = "correct horse battery";
pub const PHOTO: &[u8] = include_bytes!("../../demo/keys.webp");

pub fn command(data: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_lost-and-found"));
    command.arg("--data").arg(data);
    command
}

#[track_caller]
pub fn assert_contains(text: &str, wanted: &str) {
    assert!(text.contains(wanted), "{wanted:?} is not in:\n{text}");
}

/// Dropping it kills the process.
pub struct Server {
    pub process: Child,
    pub url: String,
    /// Present if this run printed one.
    pub admin_password: Option<String>,
    client: Client,
    _data: Option<TempDir>,
}

impl Server {
    pub fn new(flags: &[&str]) -> Self {
        let data = TempDir::new().unwrap();
        let mut server = Self::on(data.path(), flags);
        server._data = Some(data);
        server
    }

    pub fn on(data: &Path, flags: &[&str]) -> Self {
        let mut command = command(data);
        let command =
            command.args(["--listen", "127.0.0.1:0"]).args(flags).stdout(Stdio::piped()).stderr(Stdio::null());
        let client = Client::builder().redirect(Policy::none()).no_proxy().tls_certs_only([]).build().unwrap();
        let process = command.spawn().unwrap();
        let mut server = Self { process, url: String::new(), admin_password: None, client, _data: None };
        for line in BufReader::new(server.process.stdout.take().unwrap()).lines().map(Result::unwrap) {
            if let Some((_, password)) = line.split_once("only once: ") {
                server.admin_password = Some(password.to_owned());
            } else if let Some(url) = line.strip_prefix("The board is at ") {
                server.url = url.to_owned();
                return server;
            }
        }
        panic!("the board did not start with {flags:?}");
    }

    /// A client with no credentials and no liking for HTML.
    pub fn anonymous(&self) -> User {
        User { client: self.client.clone(), url: self.url.clone(), headers: HeaderMap::new() }
    }

    pub fn visitor(&self) -> User {
        self.anonymous().with("accept", "text/html")
    }

    /// A browser that has just registered.
    pub async fn member(&self, name: &str) -> User {
        self.enter("/register", name, PASSWORD).await
    }

    pub async fn admin(&self) -> User {
        self.enter("/login", "admin", self.admin_password.as_ref().unwrap()).await
    }

    pub async fn enter(&self, path: &str, name: &str, password: &str) -> User {
        let answer = self.visitor().form(path, &[("name", name), ("password", password)]).await;
        assert_eq!(answer.status, 303, "{}", answer.text());
        self.visitor().with("cookie", &answer.cookie("session"))
    }

    pub async fn tokens(&self, name: &str, password: &str) -> Answer {
        self.anonymous().json("/api/tokens", json!({ "name": name, "password": password })).await
    }

    pub fn bearer(&self, pair: &Answer) -> User {
        self.anonymous().with("authorization", &format!("Bearer {}", pair.json()["access_token"].as_str().unwrap()))
    }

    /// A client of the API, for a new member.
    pub async fn api_member(&self, name: &str) -> User {
        self.member(name).await;
        self.bearer(&self.tokens(name, PASSWORD).await)
    }

    /// The titles that the API lists for this query.
    pub async fn titles(&self, query: &[(&str, &str)]) -> Vec<String> {
        let mut url = reqwest::Url::parse(&self.url).unwrap();
        url.query_pairs_mut().extend_pairs(query);
        let page = self.anonymous().get(&format!("/api/items?{}", url.query().unwrap())).await.data();
        page["items"].as_array().unwrap().iter().map(|item| item["title"].as_str().unwrap().to_owned()).collect()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

#[derive(Clone)]
pub struct User {
    client: Client,
    url: String,
    headers: HeaderMap,
}

impl User {
    pub fn with(mut self, name: &'static str, value: &str) -> Self {
        self.headers.insert(name, value.parse().unwrap());
        self
    }

    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.client.request(method, format!("{}{path}", self.url)).headers(self.headers.clone())
    }

    pub async fn get(&self, path: &str) -> Answer {
        send(self.request(Method::GET, path)).await
    }

    pub async fn post(&self, path: &str) -> Answer {
        send(self.request(Method::POST, path)).await
    }

    pub async fn form(&self, path: &str, fields: &[(&str, &str)]) -> Answer {
        send(self.request(Method::POST, path).form(fields)).await
    }

    pub async fn json(&self, path: &str, body: Value) -> Answer {
        send(self.request(Method::POST, path).json(&body)).await
    }

    pub async fn upload(&self, form: Form) -> Answer {
        send(self.request(Method::POST, "/items/new").multipart(form)).await
    }

    /// Posts an item through the page's form, and returns its path.
    pub async fn post_item(&self, title: &str) -> String {
        self.upload(item_form(title, PHOTO)).await.header("location").to_owned()
    }

    pub async fn claim(&self, item: &str, message: &str) -> Answer {
        self.form(&format!("{item}/claim"), &[("message", message), ("contact", "room 12")]).await
    }
}

pub fn item_form(title: &str, photo: &[u8]) -> Form {
    let photo = reqwest::multipart::Part::bytes(photo.to_vec()).file_name("photo.png").mime_str("image/png").unwrap();
    Form::new().text("kind", "found").text("title", title.to_owned()).text("place", "Library").part("photo", photo)
}

pub fn item_json(title: &str) -> Value {
    json!({ "kind": "lost", "title": title, "place": "Gym" })
}

pub async fn send(request: RequestBuilder) -> Answer {
    let response = request.send().await.unwrap();
    let (status, headers) = (response.status().as_u16(), response.headers().clone());
    Answer { status, headers, body: response.bytes().await.unwrap().into() }
}

pub struct Answer {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
}

impl Answer {
    pub fn text(&self) -> &str {
        str::from_utf8(&self.body).unwrap()
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap_or_else(|_| panic!("{}: {}", self.status, self.text()))
    }

    /// What is inside the envelope of a success.
    #[track_caller]
    pub fn data(&self) -> Value {
        assert_eq!(self.json()["code"], 200, "{}", self.text());
        self.json()["data"].take()
    }

    /// The status and the business code.
    #[track_caller]
    pub fn codes(&self) -> (u16, u64) {
        (self.status, self.json()["code"].as_u64().unwrap())
    }

    #[track_caller]
    pub fn header(&self, name: &str) -> &str {
        self.headers
            .get(name)
            .unwrap_or_else(|| panic!("no {name} in {}: {}", self.status, self.text()))
            .to_str()
            .unwrap()
    }

    /// `name=value` of a cookie that was set.
    pub fn cookie(&self, name: &str) -> String {
        let mut lines = self.headers.get_all("set-cookie").iter().map(|line| line.to_str().unwrap());
        lines.find(|line| line.starts_with(&format!("{name}="))).unwrap().split(';').next().unwrap().to_owned()
    }
}
