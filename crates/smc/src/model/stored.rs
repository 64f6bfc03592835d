//! A model as plain data, for a pickle or another machine. It needs none of its files.

use std::path::PathBuf;
use std::sync::Arc;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use smc_expr::{Constants, Diagnostic, Source, Value};
use transient::Strategy;

use super::stored_chain::{StoredChain, members, set};
use super::{Explore, Model, Origin};

/// Fields are only ever added, each with a default, so that what was stored goes on opening.
#[derive(Serialize, Deserialize)]
struct Stored {
    name: String,
    origin: StoredOrigin,
    constants: StoredConstants,
    epsilon: f64,
    is_plain: bool,
    max_states: usize,
    explore: Explore,
    max_work: f64,
    files: Vec<String>,
    edited: Option<Vec<u8>>,
    /// How many states there are, and those of each class.
    classes: Option<(usize, [Vec<usize>; 2])>,
    ancestor: Option<(Text, StoredConstants)>,
}

#[derive(Serialize, Deserialize)]
enum StoredOrigin {
    Source(Text),
    Explicit(Box<StoredChain>),
    Absent(String),
}

/// A source's name and text.
#[derive(Serialize, Deserialize)]
pub(crate) struct Text(String, String);

impl From<&Source> for Text {
    fn from(source: &Source) -> Self {
        Self(source.name().to_owned(), source.text().to_owned())
    }
}

impl From<Text> for Source {
    fn from(Text(name, text): Text) -> Self {
        Self::new(name, text)
    }
}

/// A double goes by its bits, since JSON has no infinity.
#[derive(Serialize, Deserialize)]
enum StoredValue {
    Bool(bool),
    Int(i32),
    Double(u64),
}

type StoredConstants = Vec<(String, StoredValue)>;

fn stored(constants: &Constants) -> StoredConstants {
    let value = |value: &Value| match *value {
        Value::Bool(value) => StoredValue::Bool(value),
        Value::Int(value) => StoredValue::Int(value),
        Value::Double(value) => StoredValue::Double(value.to_bits()),
    };
    constants.iter().map(|(name, one)| (name.clone(), value(one))).collect()
}

fn restored(constants: StoredConstants) -> Constants {
    let value = |value| match value {
        StoredValue::Bool(value) => Value::Bool(value),
        StoredValue::Int(value) => Value::Int(value),
        StoredValue::Double(bits) => Value::Double(f64::from_bits(bits)),
    };
    constants.into_iter().map(|(name, one)| (name, value(one))).collect()
}

/// Its source or its chain, its constants and its settings. A chain that was built is not kept.
impl Serialize for Model {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Stored {
            name: self.name.clone(),
            origin: match &self.origin {
                Origin::Source(source) => StoredOrigin::Source(source.source().into()),
                Origin::Explicit(chain) => StoredOrigin::Explicit(Box::new(chain.into())),
                Origin::Absent(reason) => StoredOrigin::Absent(reason.to_string()),
            },
            constants: stored(&self.constants),
            epsilon: self.settings.epsilon,
            is_plain: self.settings.transient.strategy == Strategy::Uniformisation,
            max_states: self.max_states,
            explore: self.explore,
            max_work: self.max_work.min(f64::MAX),
            files: self.files.iter().map(|file| file.to_string_lossy().into_owned()).collect(),
            edited: self.edited.as_deref().map(<[u8]>::to_vec),
            classes: self
                .classes
                .as_deref()
                .map(|all| (all[0].universe(), all.each_ref().map(members))),
            ancestor: (self.ancestor.as_ref())
                .map(|(source, constants)| (source.source().into(), stored(constants))),
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Model {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Stored::deserialize(deserializer)?.restore().map_err(D::Error::custom)
    }
}

impl Stored {
    fn restore(self) -> Result<Model, Box<dyn std::error::Error>> {
        let parse = |text: Text| smc_lang::Model::parse(&text.into());
        let origin = match self.origin {
            StoredOrigin::Source(text) => Origin::Source(parse(text)?),
            StoredOrigin::Explicit(chain) => Origin::Explicit(chain.restore()?),
            StoredOrigin::Absent(reason) => Origin::Absent(Diagnostic::new(reason)),
        };
        let mut model =
            Model::new(&self.name, origin).epsilon(self.epsilon).max_states(self.max_states);
        if let Some((states, [invalid, target])) = self.classes {
            model.classes = Some(Arc::new([set(states, invalid)?, set(states, target)?]));
        }
        if let Some((text, constants)) = self.ancestor {
            model.ancestor = Some((parse(text)?, restored(constants)));
        }
        (model.explore, model.max_work) = (self.explore, self.max_work);
        model.constants = restored(self.constants);
        model.files = self.files.into_iter().map(PathBuf::from).collect();
        model.edited = self.edited.map(Into::into);
        Ok(if self.is_plain { model.uniformisation() } else { model })
    }
}
