use crate::support::{Server, assert_contains, mistakes, serve};
use axum::extract::Query;
use std::fs;
use std::path::Path;
use throughline::view::{View, Views};
use throughline::{Pipeline, Route};

async fn server(folder: &Path) -> Server {
    let show = async |Query(query): Query<Vec<(String, String)>>| View::new(query[0].1.clone(), ());
    serve(Pipeline::new().route(Route::get("/", show)).with(Views::folder(folder))).await
}

#[tokio::test]
async fn a_changed_or_new_file_is_used_at_once_and_a_broken_edit_can_be_mended() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name, text| fs::write(folder.path().join(name), text).unwrap();
    fs::create_dir(folder.path().join("parts")).unwrap();
    write("page.html", r#"[{% include "parts/a.html" %}]"#);
    write("parts/a.html", "one");
    let server = server(folder.path()).await;
    assert_eq!(server.get("/?name=page.html").send().await.text(), "[one]");

    write("parts/a.html", "{% oops");
    assert_eq!(server.get("/?name=page.html").send().await.status, 500);
    write("parts/a.html", "three");
    write("new.html", "new");
    assert_eq!(server.get("/?name=page.html").send().await.text(), "[three]");
    assert_eq!(server.get("/?name=new.html").send().await.text(), "new");
}

#[tokio::test]
async fn a_file_reads_alike_however_an_editor_saved_it() {
    let folder = tempfile::tempdir().unwrap();
    let windows = "\u{FEFF}<p>\r\né {{ 1 }}\r\n";
    let files: [(&str, Vec<u8>); 3] = [
        ("a.html", windows.into()),
        ("b.html", windows.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("c.html", windows.encode_utf16().flat_map(u16::to_be_bytes).collect()),
    ];
    files.iter().for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).unwrap());
    let server = server(folder.path()).await;
    for (name, _) in files {
        assert_eq!(server.get(&format!("/?name={name}")).send().await.text(), "<p>\né 1");
    }
    let embedded = Pipeline::new().route(Route::get("/", View::new("a", ()))).with(Views::embedded([("a", windows)]));
    assert_eq!(serve(embedded).await.get("/").send().await.text(), "<p>\né 1");
}

#[tokio::test]
async fn no_name_leads_out_of_the_folder_or_to_a_hidden_file() {
    let outer = tempfile::tempdir().unwrap();
    let folder = outer.path().join("templates");
    fs::create_dir(&folder).unwrap();
    let secret = outer.path().join("secret.html");
    [&secret, &folder.join(".env")].into_iter().for_each(|path| fs::write(path, "secret").unwrap());
    let server = server(&folder).await;
    for name in ["../secret.html", secret.to_str().unwrap(), ".env", "", "%00"] {
        assert_eq!(server.get(&format!("/?name={name}")).send().await.status, 500, "{name}");
    }
}

#[test]
fn every_bad_template_fails_the_build_with_its_file_and_line_and_other_files_do_not() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name, bytes: &[u8]| fs::write(folder.path().join(name), bytes).unwrap();
    fs::create_dir(folder.path().join("mail")).unwrap();
    write("mail/syntax.txt", b"one\ntwo\n{% endif %}");
    write("latin.html", b"one\ncaf\xE9");
    write("huge.html", &vec![b' '; 4 * 1024 * 1024 + 1]);
    [".#page.html", "page.html~", "logo.png"].into_iter().for_each(|name| write(name, b"\xFF{%"));
    #[cfg(unix)]
    std::os::unix::fs::symlink(folder.path(), folder.path().join("mail/loop")).unwrap();

    let text = mistakes(Pipeline::new().with(Views::folder(folder.path())));
    for wanted in ["3 mistakes", "syntax.txt:3: Views: syntax", "latin.html:2: Views: this line has bytes", "larger"] {
        assert_contains(&text, wanted);
    }
}

#[test]
fn a_missing_folder_fails_the_build() {
    assert_contains(&mistakes(Pipeline::new().with(Views::folder("no/such"))), "cannot read the folder no/such");
}
