//! The inspector, and the observers that it is made of.

mod access;
mod bounds;
mod headers;
mod hooks;
mod observer;
mod secrets;

use crate::support::{Server, serve};
use regex::Regex;
use std::sync::LazyLock;
use std::time::Duration;
use throughline::inspect::Inspector;
use throughline::{Flow, Hook, IntoHook, Pipeline, Reply, Route, pre_handle};

fn one_route() -> Pipeline {
    Pipeline::new().route(Route::get("/", async || Reply(7_u8)))
}

fn pass(name: &str) -> Hook {
    pre_handle(|_| Ok(Flow::Continue)).named(name)
}

async fn inspected(pipeline: Pipeline) -> Server {
    serve(pipeline.with(Inspector::new())).await
}

/// The page about one `GET` of `target`.
async fn page_after(pipeline: Pipeline, target: &str) -> Page {
    let server = inspected(pipeline).await;
    server.get(target).send().await;
    Page::of(&server, "").await
}

struct Page(String);

impl Page {
    async fn of(server: &Server, query: &str) -> Self {
        Self(server.get(&format!("/_throughline{query}")).send().await.text().to_owned())
    }

    /// Waits for a request that is still running to get that far.
    async fn showing(server: &Server, wanted: &str) -> Self {
        for _ in 0..3000 {
            let page = Self::of(server, "").await;
            if page.text().contains(wanted) {
                return page;
            }
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        panic!("{wanted:?} never came: {}", Self::of(server, "").await.text());
    }

    fn text(&self) -> String {
        words(self.0.split_once("</style>").expect("this is the page").1)
    }

    /// The rows of a section's table, without heads, stages, places and times.
    fn rows(&self, section: &str) -> Vec<String> {
        let Some((_, html)) = self.0.split_once(&format!("id=\"{section}\"")) else { return Vec::new() };
        let cells = r#"<td class="(stage|time|bars).*?</td>"#;
        let noise = format!(r#"(?s)<thead>.*?</thead>|{cells}|<span class="place".*?</span>|<small title.*?</small>"#);
        let html = Regex::new(&noise).unwrap().replace_all(html.split("</table>").next().unwrap(), "");
        let cells = |row: &str| row.split("<td").map(|cell| words(&format!("<{cell}"))).collect::<Vec<_>>();
        let row = |row| cells(row).into_iter().filter(|cell| !cell.is_empty()).collect::<Vec<_>>().join(" | ");
        html.split("<tr").skip(1).map(row).collect()
    }

    #[track_caller]
    fn assert_rows(&self, section: &str, wanted: &[&str]) {
        let rows = self.rows(section);
        for wanted in wanted {
            assert!(rows.iter().any(|row| row == wanted), "{wanted:?} is not in {rows:#?}");
        }
    }
}

/// What a reader sees of some HTML.
fn words(html: &str) -> String {
    static TAG: LazyLock<Regex> = LazyLock::new(|| Regex::new("<[^>]*>").unwrap());
    let text = TAG.replace_all(&html.replace("<code>", "").replace("</code>", ""), " ").into_owned();
    let unescape = |text: String, letter: char| text.replace(&format!("&#{};", u32::from(letter)), &letter.to_string());
    "<>\"'&".chars().fold(text, unescape).split_whitespace().collect::<Vec<_>>().join(" ")
}
