//! What servers, proxies and CDNs call the parts of a request. A vendor's own name is one more word.

use super::Role;
use super::headings::{is_above, passes_through, rank};

/// These may also be a file's, or a link's, so they need a method or a status beside them.
pub(super) const VAGUE_TARGETS: &str = "url uri path request target";

/// Those that have the query come first.
pub(super) const TARGETS: &str = "\
    requesturi clientrequesturi requesturl originalurl urloriginal urlfull httpurl httptarget \
    requestline httprequest csuri url request uri requestpath clientrequestpath csuristem reqpath \
    urlpath httppath path target";

pub(super) const QUERIES: &str = "csuriquery querystring querystr urlquery requestquery args query";

/// These may also be a search's or a database's, so they are not added to URLs that have queries.
pub(super) const VAGUE_QUERIES: &str = "args query";

pub(super) const HOSTS: &str = "\
    requesthost clientrequesthost reqhost httphost cshost authority urldomain vhost host";

pub(super) const METHODS: &str = "\
    requestmethod clientrequestmethod httpmethod csmethod reqmethod requestverb method verb";

pub(super) const STATUSES: &str = "\
    status statuscode scstatus downstreamstatus edgeresponsestatus responsestatus responsecode \
    httpstatus httpstatuscode elbstatuscode code";

/// The headings that web logs have for `role`, beside the usual ones.
pub(super) fn headings(role: Role) -> &'static str {
    match role {
        Role::Size => {
            "scbytes downstreamcontentsize edgeresponsebytes edgeresponsebodybytes responsebytes \
             responsebodysize responsebodybytes responselength responsebodylen \
             sentbytes bytesout"
        }
        Role::Operation => METHODS,
        Role::Time => {
            "timeiso8601 starttime startutc edgestarttimestamp edgeendtimestamp reqtime \
             requesttimeepoch startedat linetime"
        }
        Role::Lifetime | Role::Cost => "",
    }
}

const REQUESTS: &str = "request req httprequest";
const RESPONSES: &str = "response res resp httpresponse";

/// What is under these is about something other than the client's request and its answer.
const OTHERS: &str = "upstream origin backend referer referrer file route service";

/// Whether `heading` may as well be for the client's address, or the machine that wrote the log.
pub(super) fn is_vague_host(heading: &str) -> bool {
    let (parent, name) = heading.rsplit_once('.').unwrap_or(("", heading));
    name.eq_ignore_ascii_case("host") && !passes_through(parent, REQUESTS)
}

/// Whether a URL under `parent` may be the one that was asked for.
pub(super) fn may_be_target(parent: &str) -> bool {
    !passes_through(parent, OTHERS) && !passes_through(parent, "headers")
}

/// Whether a field under `parent` is about the same request as the field `key`.
pub(super) fn belongs(parent: &str, key: &str) -> bool {
    let is_http = [REQUESTS, RESPONSES, "http"]
        .iter()
        .any(|known| passes_through(parent, known));
    is_above(parent, key) || (is_http && !passes_through(parent, OTHERS))
}

/// Whether the size `name` under `parent` is that of what the client sent.
pub(super) fn is_upload(parent: &str, name: &str) -> bool {
    passes_through(parent, REQUESTS) && rank("size bytes sizebytes contentlength", name).is_some()
}
