//! Serves the dashboard's files, which are built into the binary as they are.

use axum::Router;
use axum::routing::get;
use http::header;

/// The content security policy: nothing inline, nothing from elsewhere, no framing, and no text that
/// becomes markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'; trusted-types 'none'";

macro_rules! files {
    ($($name:literal),* $(,)?) => {
        &[$((concat!("/dashboard/", $name), include_str!(concat!("static/", $name)))),*]
    };
}

const FILES: &[(&str, &str)] = files![
    "access.js",
    "actions.js",
    "address.js",
    "api.js",
    "chart.js",
    "compare-view.js",
    "controls.js",
    "dialogs.js",
    "digit-counts.js",
    "digit-downloads.js",
    "digit-search.js",
    "digit-sheet.js",
    "digits-view.js",
    "dom.js",
    "download.js",
    "feed.js",
    "format.js",
    "frame.js",
    "icon.svg",
    "job-actions.js",
    "job-filters.js",
    "job-list.js",
    "job-parts.js",
    "job-queries.js",
    "job-request.js",
    "job-view.js",
    "jobs-view.js",
    "main.js",
    "notices.js",
    "plots.js",
    "queries.js",
    "steps.js",
    "store.js",
    "style.css",
    "submit-form.js",
    "token.js",
    "value-field.js",
    "views.css",
    "workers.js",
];

pub fn router() -> Router {
    let page = ("/", include_str!("static/index.html"));
    let add = |router: Router, &(path, text): &(&'static str, &'static str)| {
        let headers = [
            (header::CONTENT_TYPE, content_type(path)),
            (header::CONTENT_SECURITY_POLICY, POLICY),
            (header::REFERRER_POLICY, "same-origin"),
        ];
        router.route(path, get(async move || (headers, text)))
    };
    FILES.iter().chain([&page]).fold(Router::new(), add)
}

fn content_type(path: &str) -> &'static str {
    match path.rsplit('.').next() {
        Some("js") => "text/javascript; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/html; charset=utf-8",
    }
}
