//! A reply's JSON is byte for byte what serde_json writes.

use super::once;
use crate::support::{check, serve};
use proptest::prelude::*;
use serde::Serialize;
use serde_json::value::RawValue;
use std::collections::BTreeMap;
use throughline::*;

#[derive(Clone, Debug, Serialize)]
enum Shape {
    Unit,
    #[serde(rename = "quo\"ted")]
    Text(String),
    Scalars(bool, char, i8, u64, i128, u128, f32, f64),
    EmptyTuple(),
    EmptyStruct {},
    Raw(Box<RawValue>, Marker, Empty, (), std::ffi::CString),
    List(Vec<Shape>),
    ByNumber(BTreeMap<i32, Shape>),
    Fields {
        #[serde(rename = "new\nline")]
        pair: Box<Pair>,
        #[serde(skip_serializing_if = "Option::is_none")]
        maybe: Option<Box<Shape>>,
    },
    Flat(Box<Flat>),
}

#[derive(Clone, Debug, Serialize)]
struct Marker;

#[derive(Clone, Debug, Serialize)]
struct Empty {}

#[derive(Clone, Debug, Serialize)]
struct Pair(Option<Shape>, (Shape,));

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type")]
struct Flat {
    address: std::net::Ipv4Addr,
    #[serde(flatten)]
    rest: BTreeMap<String, Shape>,
}

fn shapes() -> impl Strategy<Value = Shape> {
    let text = || prop_oneof!["[a-z ]{0,40}", "(?s).{0,20}", "[\"\\\\\0-\x20\x7fa]{0,4}"];
    let raw = RawValue::from_string("[1e999, 0.10]".into()).unwrap();
    let leaf = prop_oneof![
        prop::sample::select(vec![Shape::Unit, Shape::EmptyTuple(), Shape::EmptyStruct {}]),
        Just(Shape::Raw(raw, Marker, Empty {}, (), c"bytes".into())),
        text().prop_map(Shape::Text),
        (any::<(bool, char, i8, u64, i128, u128)>(), prop::num::f32::ANY, prop::num::f64::ANY)
            .prop_map(|((a, b, c, d, e, f), g, h)| Shape::Scalars(a, b, c, d, e, f, g, h)),
    ];
    leaf.prop_recursive(4, 24, 3, move |inner| {
        let maybe = || prop::option::of(inner.clone());
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..3).prop_map(Shape::List),
            prop::collection::btree_map(any::<i32>(), inner.clone(), 0..3).prop_map(Shape::ByNumber),
            (maybe(), inner.clone(), maybe())
                .prop_map(|(a, b, c)| Shape::Fields { pair: Box::new(Pair(a, (b,))), maybe: c.map(Box::new) }),
            prop::collection::btree_map(text(), inner.clone(), 0..3)
                .prop_map(|rest| Shape::Flat(Box::new(Flat { address: [127, 0, 0, 1].into(), rest }))),
        ]
    })
}

#[test]
fn any_value_is_written_as_serde_json_writes_it() {
    check(400, shapes(), async |shape| {
        let wanted = serde_json::to_string(&shape).unwrap();
        let shape = once(shape);
        let server = serve(Pipeline::new().route(Route::get("/", async move || Reply(shape())))).await;
        assert_eq!(server.get("/").send().await.text(), wanted);
    });
}
