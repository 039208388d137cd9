//! Tests call their tokens by short words, such as `alice`. A server wants 16 characters.

/// The token that a word stands for. One that is long enough stands for itself.
pub fn long_token(word: &str) -> String {
    format!("{word:_<16}")
}

/// A tokens file, with the second word of each line replaced by its `long_token`.
pub fn long_tokens(file: &str) -> String {
    let lengthen = |line: &str| {
        let mut words: Vec<String> = line.split_whitespace().map(Into::into).collect();
        if let Some(word) = words.get_mut(1) {
            *word = long_token(word);
        }
        words.join(" ")
    };
    let lines: Vec<_> = file.split('\n').map(lengthen).collect();
    lines.join("\n")
}
