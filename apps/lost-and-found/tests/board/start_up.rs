use crate::support::{Server, assert_contains, command};
use std::process::Command;
use tempfile::TempDir;

/// What a run that must fail printed.
pub fn failure(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    String::from_utf8(output.stderr).unwrap()
}

#[tokio::test]
async fn the_administrators_password_is_random_printed_once_and_can_be_reset() {
    let data = TempDir::new().unwrap();
    let first = Server::on(data.path(), &[]).admin_password.clone().unwrap();
    assert_ne!(Some(&first), Server::new(&[]).admin_password.as_ref());

    let server = Server::on(data.path(), &[]);
    assert_eq!(server.admin_password, None);
    assert_eq!(server.enter("/login", "admin", &first).await.get("/admin").await.status, 200);

    let printed = command(data.path()).args(["--reset-password", "admin"]).output().unwrap().stdout;
    let second = str::from_utf8(&printed).unwrap().split_whitespace().next_back().unwrap();
    assert_eq!((server.tokens("admin", &first).await.status, server.tokens("admin", second).await.status), (401, 200));
    assert_contains(&failure(command(data.path()).args(["--reset-password", "nobody"])), "no such member");
}

#[tokio::test]
async fn sample_items_are_added_once_and_only_when_asked_for() {
    let data = TempDir::new().unwrap();
    for (flags, total) in [(&[][..], 0), (&["--demo"], 15), (&["--demo"], 15)] {
        assert_eq!(Server::on(data.path(), flags).anonymous().get("/api/items").await.data()["total"], total);
    }
}

#[tokio::test]
async fn the_inspector_is_served_only_when_asked_for() {
    assert_eq!(Server::new(&[]).visitor().get("/_throughline").await.status, 404);
    assert_eq!(Server::new(&["--inspect"]).visitor().get("/_throughline").await.status, 200);
}

#[test]
fn a_taken_port_a_bad_folder_or_a_bad_secret_is_named() {
    let (server, data) = (Server::new(&[]), TempDir::new().unwrap());
    let taken = server.url.trim_start_matches("http://");
    let run = |data: &std::path::Path| failure(command(data).args(["--listen", taken]));
    assert_contains(&run(data.path()), &format!("cannot listen on {taken}"));
    assert_contains(&run(&data.path().join("board.sqlite")), "cannot make");
    std::fs::write(data.path().join("signing-secret"), "short").unwrap();
    assert_contains(&run(data.path()), "signing-secret is too short");
}

#[cfg(unix)]
#[test]
fn the_data_is_private_and_sigterm_stops_the_board_cleanly() {
    use std::os::unix::fs::PermissionsExt;
    let parent = TempDir::new().unwrap();
    let data = parent.path().join("new");
    let mut server = Server::on(&data, &[]);
    let mode = |path: &std::path::Path| path.metadata().unwrap().permissions().mode() & 0o777;
    assert_eq!(["", "signing-secret", "board.sqlite"].map(|name| mode(&data.join(name))), [0o700, 0o600, 0o600]);

    Command::new("sh").args(["-c", &format!("kill -TERM {}", server.process.id())]).status().unwrap();
    assert!(server.process.wait().unwrap().success());
}
