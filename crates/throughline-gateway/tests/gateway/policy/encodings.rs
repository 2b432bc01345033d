use super::{FILES, KEY, run};
use crate::harness::{Folder, Gateway};

/// `text` as editors save it.
fn savings(text: &str) -> Vec<Vec<u8>> {
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    vec![
        windows.clone().into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.chars().flat_map(|char| u32::from(char).to_le_bytes()).collect(),
    ]
}

#[test]
fn a_policy_and_its_mistakes_read_alike_however_it_was_saved() {
    let sound = format!("listen = \"127.0.0.1:0\" # 端口\n{FILES}[[access]]\nrole = \"Geschäftsführer\"\n");
    for (policy, expected) in
        [(sound.clone(), "role Geschäftsführer"), (sound + "'größe' = 1\n", ":7: unknown key `größe`")]
    {
        let folder = Folder::new();
        let explain = |bytes: Vec<u8>| {
            folder.write("throughline.toml", bytes);
            let explained = run(&folder, &["explain"]);
            explained.stdout + &explained.stderr
        };
        let plain = explain(policy.clone().into_bytes());
        assert!(plain.contains(expected), "{plain}");
        savings(&policy).into_iter().for_each(|bytes| assert_eq!(explain(bytes), plain));
    }
}

#[tokio::test]
async fn a_secret_reads_alike_however_it_was_saved() {
    for bytes in savings(&format!("{KEY}\n")) {
        let folder = Folder::new();
        folder.write("key", bytes);
        folder.policy(&format!("{FILES}[[access]]\n[auth.api_key]\nkeys.ann.file = \"key\""));
        let gateway = Gateway::start_in(folder, &[]).await;
        assert_eq!(gateway.get("/key").header("authorization", format!("Bearer {KEY}")).send().await.status, 200);
    }
}

#[test]
fn a_value_in_a_legacy_encoding_is_not_guessed_at() {
    let folder = Folder::new();
    let policy = format!("listen = \"127.0.0.1:0\"\n{FILES}[[access]]\nrole = \"Geschäft\"\n");
    folder.write("throughline.toml", encoding_rs::WINDOWS_1252.encode(&policy).0);
    let report = run(&folder, &["check"]).stderr;
    assert!(report.starts_with("throughline.toml:6: ") && report.contains("save the file as UTF-8"), "{report}");
}

#[test]
fn a_comment_in_a_legacy_encoding_does_no_harm() {
    let policy = format!("# 网关\nlisten = \"127.0.0.1:0\" # 端口\n{FILES}");
    for encoding in [encoding_rs::GBK, encoding_rs::SHIFT_JIS] {
        let folder = Folder::new();
        folder.write("throughline.toml", encoding.encode(&policy).0);
        assert_eq!(run(&folder, &["check"]).stdout, "throughline.toml: ok\n");
    }
}
