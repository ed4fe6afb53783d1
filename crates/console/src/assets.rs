//! The files that are embedded in the program.

use std::sync::LazyLock;

use http::request::Parts;
use http::{HeaderValue, Method, StatusCode, header};

use crate::digest::digest;
use crate::{Response, frame};

/// Each with its path and its type.
const FILES: [(&str, &str, &str); 3] = [
    ("/assets/console.css", "text/css; charset=utf-8", include_str!("../assets/console.css")),
    ("/assets/console.js", "text/javascript; charset=utf-8", include_str!("../assets/console.js")),
    ("/assets/icon.svg", "image/svg+xml", include_str!("../assets/icon.svg")),
];

/// Pages put it in the URLs of the files, so a browser may keep those for good.
pub static VERSION: LazyLock<String> = LazyLock::new(|| digest(FILES.map(|(.., content)| content)));

/// `None` if the request is for something else. It never blocks.
pub fn asset(request: &Parts) -> Option<Response> {
    let is_read = matches!(request.method, Method::GET | Method::HEAD);
    let (_, kind, content) = FILES.into_iter().find(|(path, ..)| is_read && *path == request.uri.path())?;
    let mut response = frame::response(StatusCode::OK, kind, content.into());
    if request.uri.query() == Some(&VERSION) {
        response.headers_mut().insert(header::CACHE_CONTROL, HeaderValue::from_static("max-age=31536000, immutable"));
    }
    Some(response)
}
