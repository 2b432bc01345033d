use super::{read_rules, save};
use crate::support::{assert_contains, serve};
use encoding_rs::{GBK, SHIFT_JIS, WINDOWS_1252};
use throughline::Pipeline;
use throughline::extend::read_text_file;

fn xml(encoding: &str, value: &str) -> String {
    format!(
        "<?xml version='1.0' encoding='{encoding}'?>\n<response-header-mapper>\n\
         <mapping url='/.*'><header key='x-shop' value='{value}'/></mapping>\n</response-header-mapper>\n"
    )
}

/// The text in each encoding of Unicode, with and without a byte-order mark, and with each kind of line end.
fn as_editors_save(text: &str) -> Vec<Vec<u8>> {
    let texts = ["\n", "\r\n", "\r"].map(|end| text.replace('\n', end));
    let texts = texts.into_iter().flat_map(|text| [format!("\u{feff}{text}"), text]);
    let encodings = texts.flat_map(|text| {
        [
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.chars().flat_map(|it| u32::from(it).to_le_bytes()).collect(),
            text.chars().flat_map(|it| u32::from(it).to_be_bytes()).collect(),
            text.into_bytes(),
        ]
    });
    encodings.collect()
}

async fn shop(file: impl AsRef<[u8]>) -> String {
    let server = serve(Pipeline::new().fallback(async || "ok").with(read_rules("rules", file).unwrap())).await;
    server.get("/").send().await.header("x-shop").unwrap().to_owned()
}

#[tokio::test]
async fn a_rules_file_reads_alike_however_it_was_saved() {
    for text in [&xml("UTF-8", "café"), &xml("UTF-16", "café"), "# rules\n[[headers]]\nset.x-shop = 'café'\n"] {
        for file in as_editors_save(text) {
            assert_eq!(shop(file).await, "café");
        }
    }
}

#[tokio::test]
async fn a_declared_legacy_encoding_is_honoured_unless_the_file_was_since_converted() {
    for (label, encoding, value) in
        [("ISO-8859-1", WINDOWS_1252, "café"), ("gb2312", GBK, "商店"), ("Shift_JIS", SHIFT_JIS, "表")]
    {
        assert_eq!(shop(encoding.encode(&xml(label, value)).0).await, value);
    }
    assert_eq!(shop(xml("ISO-8859-1", "café")).await, "café");
    assert_eq!(shop(xml("GBK", "店")).await, "店");
}

#[tokio::test]
async fn an_undeclared_legacy_encoding_is_harmless_in_a_comment_and_refused_in_a_rule() {
    assert_eq!(shop(GBK.encode("[[headers]] # 规则\nset.x-shop = 'a'").0).await, "a");
    assert_eq!(shop(GBK.encode(&(xml("UTF-8", "a") + "<!-- 规则 -->")).0).await, "a");
    for text in [&xml("UTF-8", "café"), "\n[[headers]]\nset.x-shop = 'café'"] {
        let error = read_rules("rules", WINDOWS_1252.encode(text).0).unwrap_err().to_string();
        assert_contains(&error, "rules:3: ");
        assert_contains(&error, "save the file as UTF-8");
    }
    assert_contains(&read_rules("rules", xml("klingon", "é")).unwrap_err().to_string(), r#""klingon" is unknown"#);
}

#[test]
fn a_mistake_has_the_same_line_however_the_file_was_saved() {
    for file in as_editors_save("# é\n[[headers]]\nstatus = 7\n") {
        assert_contains(&read_rules("rules", file).unwrap_err().to_string(), "rules:3: ");
    }
}

#[test]
fn any_text_file_is_decoded_or_refused_without_being_quoted() {
    for file in as_editors_save("ann:é\nbob:\u{fffd}\n") {
        assert_eq!(read_text_file(&save("users", file).1).unwrap(), "ann:é\nbob:\u{fffd}\n");
    }
    let error = read_text_file(&save("users", b"ann:a\r\nbob:hunter2\xe9\r\n").1).unwrap_err().to_string();
    assert_contains(&error, "users:2: ");
    assert!(!error.contains("hunter2"), "{error}");
}
