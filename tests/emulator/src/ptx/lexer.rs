//! Splits PTX into tokens.

use super::Error;
use super::syntax::Number;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token<'a> {
    /// A name or an opcode, with any dotted suffixes.
    Word(&'a str),
    /// A word that starts with a dot, without the dot.
    Directive(&'a str),
    Number(Number),
    /// A string, without its quotes.
    Text(&'a str),
    Mark(char),
    End,
}

/// The tokens of a module, each with its line.
pub fn tokenise(source: &str) -> Result<Vec<(Token<'_>, u32)>, Error> {
    let mut tokens = Vec::new();
    let (mut rest, mut line) = (source, 1);
    while let Some(first) = rest.chars().next() {
        let closed_by = |start: usize, end: &str| {
            let found = rest[start..].find(end).map(|at| start + at + end.len());
            found.ok_or_else(|| Error::new(line, format!("missing `{end}`")))
        };
        let (token, length) = match first {
            _ if first.is_whitespace() => (None, first.len_utf8()),
            '/' if rest.starts_with("//") => (None, rest.find('\n').unwrap_or(rest.len())),
            '/' if rest.starts_with("/*") => (None, closed_by(2, "*/")?),
            '"' => {
                let length = closed_by(1, "\"")?;
                (Some(Token::Text(&rest[1..length - 1])), length)
            }
            '.' => {
                let length = word_length(rest, false);
                (Some(Token::Directive(&rest[1..length])), length)
            }
            '0'..='9' => {
                let text = &rest[..number_length(rest)];
                let invalid = || Error::new(line, format!("`{text}` is not a number"));
                (
                    Some(Token::Number(number(text).ok_or_else(invalid)?)),
                    text.len(),
                )
            }
            'a'..='z' | 'A'..='Z' | '_' | '$' | '%' => {
                let length = word_length(rest, true);
                (Some(Token::Word(&rest[..length])), length)
            }
            _ => (Some(Token::Mark(first)), first.len_utf8()),
        };
        tokens.extend(token.map(|token| (token, line)));
        line += rest[..length].bytes().filter(|&byte| byte == b'\n').count() as u32;
        rest = &rest[length..];
    }
    tokens.push((Token::End, line));
    Ok(tokens)
}

fn word_length(text: &str, dotted: bool) -> usize {
    let mut length = 1;
    loop {
        length += match text.as_bytes()[length..] {
            [b':', b':', ..] => 2,
            [b'.', ..] if dotted => 1,
            [byte, ..] if byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'$' => 1,
            _ => return length,
        };
    }
}

fn number_length(text: &str) -> usize {
    let length = word_length(text, true);
    // A hexadecimal number may end in `e` too.
    let is_decimal = |digits: &str| {
        digits
            .bytes()
            .all(|byte| matches!(byte, b'0'..=b'9' | b'.'))
    };
    let has_exponent = text[..length]
        .strip_suffix(['e', 'E'])
        .is_some_and(is_decimal);
    if has_exponent && text[length..].starts_with(['+', '-']) {
        return length + word_length(&text[length..], false);
    }
    length
}

pub fn number(text: &str) -> Option<Number> {
    let integer =
        |digits: &str, radix| u64::from_str_radix(digits.trim_end_matches('U'), radix).ok();
    Some(match text.as_bytes() {
        [b'0', b'f' | b'F', ..] => Number::Single(u32::from_str_radix(&text[2..], 16).ok()?),
        [b'0', b'd' | b'D', ..] => Number::Double(integer(&text[2..], 16)?),
        [b'0', b'x' | b'X', ..] => Number::Integer(integer(&text[2..], 16)?),
        [b'0', b'b' | b'B', ..] => Number::Integer(integer(&text[2..], 2)?),
        _ if text.contains(['.', 'e', 'E']) => Number::Double(text.parse::<f64>().ok()?.to_bits()),
        [b'0', ..] => Number::Integer(integer(text, 8)?),
        _ => Number::Integer(integer(text, 10)?),
    })
}
