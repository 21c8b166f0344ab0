//! The comments that state a result: `% Output: O Level(7)` and `% Error: non-constructive`.

use lockstep_kernel::Event;

use super::signals::{read_signal, skip_separators};
use crate::text::{is_blank, trim};
use crate::{Error, Outcome, Ports};

/// The result that a comment states, if it is of that kind. `comment` is what follows the `%`.
pub(crate) fn stated_result(comment: &str, outputs: &Ports) -> Result<Option<Outcome>, Error> {
    let Some((label, rest)) = comment.split_once(':') else { return Ok(None) };
    let label = trim(label.trim_start_matches('%'));
    let is = |word: &str| label.eq_ignore_ascii_case(word);
    if is("Error") {
        let mut words = rest.split(|c: char| c == ':' || is_blank(c));
        let code = words.find(|word| !word.is_empty());
        let code = code.ok_or_else(|| Error::malformed("`% Error:` must name the error's code"))?;
        return Ok(Some(Outcome::Error(code.to_owned())));
    }
    if !is("Output") && !is("Outputs") {
        return Ok(None);
    }
    let (mut event, mut rest) = (Event::new(), skip_separators(rest));
    while !rest.is_empty() && !rest.starts_with('%') {
        if rest.starts_with(';') {
            let message =
                "this `;` is inside a comment, so it ends no instant; put it on the next line";
            return Err(Error::malformed(message));
        }
        rest = skip_separators(read_signal(rest, outputs, &mut event)?);
    }
    outputs.settle(&mut event)?;
    Ok(Some(Outcome::Outputs(event)))
}
