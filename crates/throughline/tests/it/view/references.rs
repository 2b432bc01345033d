use crate::support::{assert_contains, mistakes};
use throughline::Pipeline;
use throughline::view::Views;

#[test]
fn a_missing_template_that_another_names_fails_the_build_with_file_and_line() {
    for tag in [
        r#"{% extends "gone" %}"#,
        "{%- include 'gone' -%}",
        r#"{% include "gone" without context %}"#,
        r#"{% import "gone" as parts %}"#,
        r#"{% from "gone" import a, b as c %}"#,
        r#"it's {{ "}}" }}{% if user %}{% include "gone" %}{% endif %}"#,
    ] {
        let text = mistakes(Pipeline::new().with(Views::embedded([("page", format!("{{# one #}}\n\n{tag}"))])));
        assert_contains(&text, r#"page:3: Views: no template is named "gone""#);
    }
}

#[test]
fn a_name_that_is_optional_computed_or_mere_text_is_not_checked() {
    for text in [
        r#"{% include "gone" ignore missing %}"#,
        r#"{% include ["gone", "page"] %}"#,
        r#"{% include "parts/" ~ name %}"#,
        r#"{% extends "gone" if old else "page" %}"#,
        r#"{# {% include "gone" %} #}"#,
        r#"{% raw %}{% include "gone" %}{% endraw %}"#,
        r#"{{ '{% include "gone" %}' }}"#,
        r#"{% set example = '%} {% include "gone" %}' %}"#,
    ] {
        let built = Pipeline::new().with(Views::embedded([("page", text)])).build();
        assert!(built.is_ok(), "{text}: {built:?}");
    }
}

#[test]
fn a_name_is_joined_to_its_parents_as_the_engine_is_configured_to() {
    let views = || Views::embedded([("mail/page", r#"{% include "part" %}"#), ("mail/part", "")]);
    assert_contains(&mistakes(Pipeline::new().with(views())), r#"no template is named "part""#);
    let relative = views().configure(|it| it.set_path_join_callback(|name, _| format!("mail/{name}").into()));
    assert!(Pipeline::new().with(relative).build().is_ok());
}

#[test]
fn a_folder_is_checked_too_and_may_hold_targets_of_any_extension() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("style.css"), "").unwrap();
    std::fs::write(folder.path().join("page.html"), "{% include 'style.css' %}\r\n{% include 'gone.html' %}").unwrap();
    let text = mistakes(Pipeline::new().with(Views::folder(folder.path())));
    assert_contains(&text, "1 mistake");
    assert_contains(&text, r#"page.html:2: Views: no template is named "gone.html""#);
}
