//! The bar chart in docs/performance.md.

const LABEL_WIDTH: f64 = 280.0;
const PANEL_WIDTH: f64 = 270.0;
const ROW_HEIGHT: usize = 30;

/// Each server's speed for 1 and for 100 records, where plain axum's is 1. The first server is ours.
pub fn draw(servers: &[(&str, [f64; 2])]) -> String {
    let (width, height) = (LABEL_WIDTH + 2.0 * PANEL_WIDTH, 80 + ROW_HEIGHT * servers.len());
    let longest = servers.iter().flat_map(|(_, speeds)| *speeds).fold(1.0, f64::max);
    let scale = (PANEL_WIDTH - 60.0) / longest;
    let text = |x: f64, y: usize, style: &str, text: &str| format!(r#"<text x="{x:.0}" y="{y}" {style}>{text}</text>"#);
    let bold = r#"font-weight="600""#;

    let mut shapes = vec![
        format!(r#"<rect width="{width}" height="{height}" rx="8" fill="white"/>"#),
        text(
            16.0,
            26,
            bold,
            "Requests per second of server CPU, where axum with no middleware is 1. Longer is faster.",
        ),
    ];
    for (panel, title) in ["1 record", "100 records"].into_iter().enumerate() {
        let left = LABEL_WIDTH + PANEL_WIDTH * panel as f64;
        shapes.push(text(left, 56, r##"fill="#57606a""##, title));
        for (row, (name, speeds)) in servers.iter().enumerate() {
            let (top, length) = (66 + ROW_HEIGHT * row, speeds[panel] * scale);
            let (colour, style) = if row == 0 { ("#0b6bcb", bold) } else { ("#b4bcc6", "") };
            shapes.push(format!(
                r#"<rect x="{left}" y="{top}" width="{length:.0}" height="20" rx="3" fill="{colour}"/>"#
            ));
            shapes.push(text(left + length + 6.0, top + 15, style, &format!("{:.2}", speeds[panel])));
            shapes.extend((panel == 0).then(|| text(16.0, top + 15, style, name)));
        }
    }
    let style = r##"font-family="system-ui, sans-serif" font-size="13" fill="#1f2328""##;
    let size = format!(r#"width="{width}" viewBox="0 0 {width} {height}""#);
    format!("<svg xmlns=\"http://www.w3.org/2000/svg\" {size} {style}>\n{}\n</svg>\n", shapes.join("\n"))
}
