//! The routes of programs.

use axum::http::StatusCode;
use bytes::Bytes;
use lockstep_kernel::Value;
use serde::Deserialize;
use serde_json::Value as Json;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::reactions::NamedInputs;
use super::replay::start;
use super::reply::{JSON, Reply, json, large_json, no_content, with_status};
use super::request::{Exchange, parse};
use crate::model::{
    CheckRequest, CheckView, Constant, Count, ExampleList, JsonValue, JsonValues, NewProgram,
    Paging, ProgramChange, ProgramPage, ProgramView, SourceView, base64,
};
use crate::problem::quoted;
use crate::{Operation, Problem, Service};

const DEFAULT_FILE: &str = "program.strl";

pub(super) fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(create_program, list_programs))
        .routes(routes!(get_program, update_program, delete_program))
        .routes(routes!(get_source))
        .routes(routes!(reset_program))
        .routes(routes!(explain))
        .routes(routes!(check))
        .routes(routes!(list_examples))
}

/// A program, given as `source` or as `files`.
#[derive(Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = NewProgram, examples(json!({"source": "module Echo: input I; output O; every I do emit O end end module"})))]
struct ProgramBody {
    source: Option<String>,
    files: Option<Vec<FileBody>>,
    /// The module to run. By default, the one that no other runs.
    main: Option<String>,
    /// Values for the constants that are declared without one.
    #[serde(default, deserialize_with = "crate::model::distinct_if_any")]
    #[schema(value_type = Option<BTreeMap<String, JsonValue>>)]
    constants: Option<JsonValues>,
    /// Fail a reaction that reads an uninitialised value.
    #[serde(default)]
    strict: bool,
    /// Accept inputs that break the relations.
    #[serde(default)]
    ignore_relations: bool,
    deadline_micros: Option<u64>,
}

/// One file, given as `source` or as `base64`.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = File)]
struct FileBody {
    name: String,
    source: Option<String>,
    /// Its bytes as they were saved, in any encoding.
    #[serde(default, deserialize_with = "base64::optional")]
    #[schema(value_type = Option<String>, content_encoding = "base64url")]
    base64: Option<Bytes>,
}

impl FileBody {
    fn into_file(self) -> Result<(String, Vec<u8>), Problem> {
        match (self.source, self.base64) {
            (Some(source), None) => Ok((self.name, source.into_bytes())),
            (None, Some(bytes)) => Ok((self.name, bytes.into())),
            _ => Err(Problem::invalid("a file has either `source` or `base64`")),
        }
    }
}

impl ProgramBody {
    fn into_program(self) -> Result<NewProgram, Problem> {
        let ProgramBody {
            source,
            files,
            main,
            constants,
            strict,
            ignore_relations,
            deadline_micros,
        } = self;
        let files = match (source, files) {
            (Some(source), None) => vec![(DEFAULT_FILE.to_owned(), source.into_bytes())],
            (None, Some(files)) => {
                files.into_iter().map(FileBody::into_file).collect::<Result<_, _>>()?
            }
            _ => return Err(Problem::invalid("give either `source` or `files`")),
        };
        let constants = constants.into_iter().flatten().map(constant).collect::<Result<_, _>>()?;
        Ok(NewProgram { files, main, constants, strict, ignore_relations, deadline_micros })
    }
}

/// The declared type is not known yet, so a number goes by its digits and a string as itself.
fn constant((name, value): (String, Json)) -> Result<(String, Constant), Problem> {
    let constant = match value {
        Json::Bool(boolean) => Constant::Value(Value::Boolean(boolean)),
        Json::Number(number) => Constant::Text(number.to_string()),
        Json::String(text) if matches!(&*text, "Infinity" | "-Infinity" | "NaN") => {
            Constant::Text(text)
        }
        Json::String(text) => Constant::Value(Value::String(text.into())),
        _ => {
            let detail = format!("the constant {} is no boolean, number or string", quoted(&name));
            return Err(Problem::invalid(detail));
        }
    };
    Ok((name, constant))
}

/// The source is the body, and the options are in the query, where `const` may come many times.
fn raw_program(exchange: &Exchange, source: Bytes) -> Result<NewProgram, Problem> {
    let (mut new, mut name) = (NewProgram::default(), DEFAULT_FILE.to_owned());
    for (option, value) in exchange.query::<Vec<(String, String)>>()? {
        let wrong = || Problem::invalid(format!("{} is no value of `{option}`", quoted(&value)));
        match &*option {
            "name" => name = value,
            "main" => new.main = Some(value),
            "strict" => new.strict = value.parse().map_err(|_| wrong())?,
            "ignore_relations" => new.ignore_relations = value.parse().map_err(|_| wrong())?,
            "deadline_micros" => new.deadline_micros = Some(value.parse().map_err(|_| wrong())?),
            "const" => {
                let (name, text) = value.split_once('=').ok_or_else(wrong)?;
                if new.constants.insert(name.to_owned(), Constant::Text(text.to_owned())).is_some()
                {
                    return Err(Problem::invalid(format!("{} is given twice", quoted(name))));
                }
            }
            _ => return Err(Problem::invalid(format!("there is no option {}", quoted(&option)))),
        }
    }
    let source = match exchange.charset() {
        None => source.into(),
        Some(charset) => {
            let encoding = crate::replay::encoding(charset)?;
            lockstep_trace::text::decode_as(&source, Some(encoding))?.text.into_bytes()
        }
    };
    Ok(NewProgram { files: vec![(name, source)], ..new })
}

/// Compile a program.
///
/// The same files and options always give the same id. The query is for a body that is plain source.
#[utoipa::path(post, path = "/v1/programs", tag = "programs",
    params(
        ("name" = Option<String>, Query, description = "The file's name in messages."),
        ("main" = Option<String>, Query),
        ("const" = Option<Vec<String>>, Query, description = "NAME=VALUE"),
        ("strict" = Option<bool>, Query),
        ("ignore_relations" = Option<bool>, Query),
        ("deadline_micros" = Option<u64>, Query),
    ),
    request_body(content((ProgramBody = "application/json"), (String = "text/plain"))),
    responses(
        (status = 201, description = "The program is new.", body = ProgramView),
        (status = 200, description = "The program was there already.", body = ProgramView),
    ))]
async fn create_program(mut exchange: Exchange) -> Reply {
    let mut call = exchange.begin(Operation::CreateProgram)?;
    let body = exchange.bytes(&mut call).await?;
    // No Esterel text starts with a brace.
    let new = if exchange.has_type(JSON) || body.trim_ascii_start().starts_with(b"{") {
        exchange.refuse_query()?;
        parse::<ProgramBody>(body).await?.into_program()?
    } else {
        raw_program(&exchange, body)?
    };
    let (program, is_new) = exchange.service.create_program(call, new).await?;
    with_status(if is_new { StatusCode::CREATED } else { StatusCode::OK }, json(&program))
}

/// List programs, in order of id.
#[utoipa::path(get, path = "/v1/programs", tag = "programs", params(Paging),
    responses((status = 200, description = "A page.", body = ProgramPage)))]
async fn list_programs(exchange: Exchange) -> Reply {
    let call = exchange.begin(Operation::ListPrograms)?;
    let paging = exchange.query()?;
    large_json(exchange.service.list_programs(call, paging).await?).await
}

/// Describe a program.
#[utoipa::path(get, path = "/v1/programs/{id}", tag = "programs", params(("id" = String, Path)),
    responses((status = 200, description = "The program.", body = ProgramView)))]
async fn get_program(exchange: Exchange) -> Reply {
    let call = exchange.begin(Operation::GetProgram)?;
    json(&exchange.service.get_program(call, &exchange.id).await?)
}

/// Set a program's deadline, or clear its suspect mark.
#[utoipa::path(patch, path = "/v1/programs/{id}", tag = "programs", params(("id" = String, Path)),
    request_body = ProgramChange,
    responses((status = 200, description = "The program.", body = ProgramView)))]
async fn update_program(mut exchange: Exchange) -> Reply {
    let mut call = exchange.begin(Operation::UpdateProgram)?;
    let change = exchange.json(&mut call).await?;
    json(&exchange.service.update_program(call, &exchange.id, change).await?)
}

/// Delete a program that has no sessions.
#[utoipa::path(delete, path = "/v1/programs/{id}", tag = "programs", params(("id" = String, Path)),
    responses((status = 204, description = "It is deleted.")))]
async fn delete_program(exchange: Exchange) -> Reply {
    let call = exchange.begin(Operation::DeleteProgram)?;
    exchange.service.delete_program(call, &exchange.id).await.map(no_content)
}

/// Read a program's source.
#[utoipa::path(get, path = "/v1/programs/{id}/source", tag = "programs", params(("id" = String, Path)),
    responses((status = 200, description = "Its files.", body = SourceView)))]
async fn get_source(exchange: Exchange) -> Reply {
    let call = exchange.begin(Operation::GetSource)?;
    large_json(exchange.service.get_source(call, &exchange.id).await?).await
}

/// Reset every session of a program.
#[utoipa::path(post, path = "/v1/programs/{id}/reset", tag = "programs", params(("id" = String, Path)),
    responses((status = 200, description = "How many were reset.", body = Count)))]
async fn reset_program(exchange: Exchange) -> Reply {
    let call = exchange.begin(Operation::ResetProgram)?;
    json(&exchange.service.reset_program(call, &exchange.id).await?)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct ExplainRequest {
    trace: Vec<NamedInputs>,
    /// Which instant of `trace` to explain, from 0. The last by default.
    instant: Option<usize>,
    /// The signal whose causes are wanted.
    signal: Option<String>,
    /// Start from this snapshot.
    #[serde(default, deserialize_with = "base64::optional")]
    #[schema(value_type = Option<String>, content_encoding = "base64url")]
    snapshot: Option<Bytes>,
    /// Start from the present state of this session.
    session: Option<String>,
}

/// Explain one instant.
///
/// Gives its microsteps, the causes of a signal, and the cycle of an instant that is stuck.
#[utoipa::path(post, path = "/v1/programs/{id}/explain", tag = "programs", params(("id" = String, Path)),
    request_body = ExplainRequest,
    responses((status = 200, description = "The explanation.", body = super::openapi::Explanation)))]
async fn explain(mut exchange: Exchange) -> Reply {
    let mut call = exchange.begin(Operation::Explain)?;
    let ExplainRequest { trace, instant, signal, snapshot, session } =
        exchange.json(&mut call).await?;
    let start = start(snapshot, session)?;
    large_json(exchange.service.explain(call, &exchange.id, start, trace, instant, signal).await?)
        .await
}

/// Prove that a program is constructive, or that it never emits a signal.
#[utoipa::path(post, path = "/v1/programs/{id}/check", tag = "programs", params(("id" = String, Path)),
    request_body = Option<CheckRequest>,
    responses((status = 200, description = "The verdict.", body = CheckView)))]
async fn check(mut exchange: Exchange) -> Reply {
    let mut call = exchange.begin(Operation::Check)?;
    let request = exchange.optional_json(&mut call).await?;
    large_json(exchange.service.check(call, &exchange.id, request).await?).await
}

/// List the example programs.
#[utoipa::path(get, path = "/v1/examples", tag = "programs",
    responses((status = 200, description = "The examples.", body = ExampleList)))]
async fn list_examples(exchange: Exchange) -> Reply {
    let call = exchange.begin(Operation::ListExamples)?;
    json(&exchange.service.list_examples(call).await?)
}
