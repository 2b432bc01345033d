use super::Provider;
use crate::support::{Answer, Call, Server, serve};
use throughline::Pipeline;
use url::Url;

/// A client that keeps cookies, oldest first, and follows no redirect.
pub struct Browser {
    pub server: Server,
    pub cookies: Vec<(String, String)>,
}

impl Browser {
    pub async fn new(pipeline: Pipeline) -> Self {
        Self { server: serve(pipeline).await, cookies: Vec::new() }
    }

    pub async fn send(&mut self, call: Call) -> Answer {
        let cookies: Vec<_> = self.cookies.iter().map(|(name, value)| format!("{name}={value}")).collect();
        let answer = call.header("cookie", cookies.join("; ")).send().await;
        for line in answer.header_lines("set-cookie") {
            let (name, value) = line.split(';').next().unwrap().split_once('=').unwrap();
            self.cookies.retain(|(other, _)| other != name);
            self.cookies.extend((!line.contains("Max-Age=0")).then(|| (name.to_owned(), value.to_owned())));
        }
        answer
    }

    pub async fn get(&mut self, target: &str) -> Answer {
        self.send(self.server.get(target).header("accept", "text/html")).await
    }

    pub async fn post(&mut self, target: &str) -> Answer {
        self.send(self.server.post(target)).await
    }

    /// The address at the provider that a login route leads to.
    pub async fn begin(&mut self, target: &str) -> Url {
        let answer = self.get(target).await;
        answer.header("location").unwrap_or_else(|| panic!("{answer:?}")).parse().unwrap()
    }

    /// Goes through a login, up to the path that the provider sends the browser back to.
    pub async fn visit(&mut self, provider: &Provider) -> String {
        provider.authorize(&self.begin("/oidc/login").await)
    }

    pub async fn sign_in(&mut self, provider: &Provider) -> Answer {
        let callback = self.visit(provider).await;
        self.get(&callback).await
    }

    pub async fn is_signed_in(&mut self) -> bool {
        self.send(self.server.get("/me")).await.status == 200
    }

    pub fn cookie_names(&self) -> Vec<&str> {
        self.cookies.iter().map(|(name, _)| name.as_str()).collect()
    }
}
