//! The JSON API. Its description says what the handlers return; the library adds the envelope, errors and security.

pub mod items;
pub mod tokens;

use throughline::Error;
use throughline::openapi::OpenApi;
use utoipa::OpenApi as _;

#[derive(utoipa::OpenApi)]
#[openapi(info(title = "Lost & Found", description = "A campus lost-and-found board."))]
struct Document;

pub fn document() -> Result<OpenApi, Error> {
    let document = Document::openapi().merge_from(items::Document::openapi()).merge_from(tokens::Document::openapi());
    Ok(OpenApi::new(document.to_json()?))
}
