//! A safetensors file with JSON metadata, a format version and a checksum.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use burn::tensor::{DType, Device, Tensor, f16};
use safetensors::Dtype;
use safetensors::tensor::Metadata;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::kind::Kind;
use super::tensor::StoredTensor;
use crate::backend::limits::check_weights_on;
use crate::data::Source;
use crate::{Error, ErrorKind, Result, atomic_file};

/// The newest version of the model files that this release reads, and the one that it writes.
pub const FORMAT_VERSION: u32 = 3;

const FORMAT: &str = "burn-plasticity";
/// What messages call a file that is only bytes.
const IN_MEMORY: &str = "the model in memory";
/// The limit of the safetensors format.
const MAX_HEADER: u64 = 100_000_000;
const MAX_DATA: u64 = 1 << 35;

#[derive(Debug, Default)]
pub(super) struct Container {
    /// Where it was read from, for messages.
    path: PathBuf,
    /// The format version that it was read in.
    pub(super) version: u32,
    metadata: BTreeMap<String, String>,
    tensors: BTreeMap<String, StoredTensor>,
    /// The failure of a device that a tensor was to come from. Nothing is written then.
    unread: Option<Error>,
}

impl Container {
    pub(super) fn of(kind: Kind) -> Self {
        let mut container = Self { version: FORMAT_VERSION, ..Self::default() };
        // A `Model` is what a file holds unless it says otherwise.
        if kind != Kind::Model {
            container.metadata.insert("kind".into(), kind.to_string());
        }
        container
    }

    pub(super) fn put_json(&mut self, key: &str, value: &impl Serialize) {
        self.metadata
            .insert(key.into(), serde_json::to_string(value).expect("settings are plain data"));
    }

    pub(super) fn put(&mut self, name: &str, tensor: StoredTensor) {
        self.tensors.insert(name.into(), tensor);
    }

    pub(super) fn put_values(&mut self, name: &str, shape: &[usize], values: &[f32]) {
        self.put(name, StoredTensor::of_values(shape, values));
    }

    pub(super) fn put_integers<const N: usize>(&mut self, name: &str, rows: &[[u32; N]]) {
        self.put(name, StoredTensor::of_integers(rows));
    }

    /// A matrix of whole numbers with `N` columns.
    pub(super) fn integers<const N: usize>(&self, name: &str) -> Result<Vec<[u32; N]>> {
        let values = self.find(name, false, &[self.rows_of(name), N])?.bytes.as_chunks().0;
        Ok(values
            .as_chunks()
            .0
            .iter()
            .map(|row: &[[u8; 4]; N]| row.map(u32::from_le_bytes))
            .collect())
    }

    /// The length of the first axis of the tensor `name`, or 0.
    pub(super) fn rows_of(&self, name: &str) -> usize {
        self.tensors.get(name).and_then(|stored| stored.shape.first()).map_or(0, |&rows| rows)
    }

    /// Adds all of `part`, with `prefix` before each name.
    pub(super) fn put_part(&mut self, prefix: &str, part: Self) {
        self.metadata
            .extend(part.metadata.into_iter().map(|(key, text)| (prefix.to_owned() + &key, text)));
        self.tensors.extend(
            part.tensors.into_iter().map(|(name, stored)| (prefix.to_owned() + &name, stored)),
        );
        self.unread = self.unread.take().or(part.unread);
    }

    /// A copy of what [`put_part`](Self::put_part) added.
    pub(super) fn part(&self, prefix: &str) -> Self {
        fn under<T: Clone>(all: &BTreeMap<String, T>, prefix: &str) -> BTreeMap<String, T> {
            let later = all.range(prefix.to_owned()..);
            later
                .map_while(|(key, value)| Some((key.strip_prefix(prefix)?.into(), value.clone())))
                .collect()
        }
        let (metadata, tensors) = (under(&self.metadata, prefix), under(&self.tensors, prefix));
        Self { path: self.path.clone(), version: self.version, metadata, tensors, unread: None }
    }

    pub(super) fn put_tensor<const D: usize>(&mut self, name: &str, tensor: &Tensor<D>) {
        self.fetch(tensor).into_iter().for_each(|stored| self.put(name, stored));
    }

    /// A tensor's values. If its device has failed, there are none, and `write` will say so.
    pub(super) fn fetch<const D: usize>(&mut self, tensor: &Tensor<D>) -> Option<StoredTensor> {
        StoredTensor::of(tensor).map_err(|error| self.unread = Some(error)).ok()
    }

    /// Checks that `device` can hold each stored tensor.
    pub(super) fn check_fits(&self, device: &Device) -> Result<()> {
        let mut floats = self.tensors.values().filter(|stored| stored.is_float());
        floats.try_for_each(|stored| check_weights_on(device, &stored.shape))
    }

    /// Writes the file if `unpack`, which is what `load` runs, accepts its content.
    pub(super) fn write<T>(
        mut self,
        path: &Path,
        unpack: impl FnOnce(&Self) -> Result<T>,
    ) -> Result<()> {
        let header = self.seal(path, unpack)?;
        atomic_file::write(path, |out| self.write_to(&header, out))
    }

    /// The bytes that [`write`](Self::write) would write.
    pub(super) fn into_bytes<T>(
        mut self,
        unpack: impl FnOnce(&Self) -> Result<T>,
    ) -> Result<Vec<u8>> {
        let (header, mut bytes) = (self.seal(Path::new(IN_MEMORY), unpack)?, Vec::new());
        self.write_to(&header, &mut bytes).expect("a vector takes any bytes");
        Ok(bytes)
    }

    /// Checks the content, and returns the header that is to stand before it.
    fn seal<T>(&mut self, path: &Path, unpack: impl FnOnce(&Self) -> Result<T>) -> Result<Vec<u8>> {
        self.unread.take().map_or(Ok(()), Err)?;
        unpack(self).map_err(|error| Error::not_saved(path, error))?;
        self.header(path)
    }

    /// It is made here, in sorted order, so that equal models make equal files.
    fn header(&mut self, path: &Path) -> Result<Vec<u8>> {
        self.metadata.insert("format".into(), FORMAT.into());
        self.metadata.insert("format_version".into(), self.version.to_string());
        self.metadata.insert("checksum".into(), self.checksum());
        let (mut entries, mut end) = (BTreeMap::from([("__metadata__", json!(self.metadata))]), 0);
        for (name, StoredTensor { dtype, shape, bytes }) in &self.tensors {
            entries.insert(
                name,
                json!({ "data_offsets": [end, end + bytes.len()], "dtype": dtype, "shape": shape }),
            );
            end += bytes.len();
        }
        let mut header = json!(entries).to_string().into_bytes();
        header.resize(header.len().next_multiple_of(8), b' ');
        if header.len() as u64 > MAX_HEADER {
            return Err(Error::file(
                path,
                "the names and preprocessing are above the format's limit of 100 MB; use fewer inputs",
            ));
        }
        if end as u64 > MAX_DATA {
            let problem =
                "the tensors are above the format's limit of 32 GiB; save its parts apart";
            return Err(Error::not_saved(path, problem));
        }
        Ok(header)
    }

    fn write_to(&self, header: &[u8], out: &mut impl Write) -> io::Result<()> {
        out.write_all(&(header.len() as u64).to_le_bytes())?;
        out.write_all(header)?;
        self.tensors.values().try_for_each(|stored| out.write_all(&stored.bytes))
    }

    pub(super) fn read(path: &Path, kind: Kind) -> Result<Self> {
        Self::read_kind(Source::open(path)?, kind)
    }

    pub(super) fn from_bytes(bytes: &[u8], kind: Kind) -> Result<Self> {
        Self::read_kind(Source::of_bytes(IN_MEMORY, bytes)?, kind)
    }

    fn read_kind(source: Source<'_>, kind: Kind) -> Result<Self> {
        let path = &source.path().to_owned();
        match Self::read_any(source)? {
            (found, container) if found == kind => Ok(container),
            (found, _) => Err(Error::file_of_kind(
                ErrorKind::OtherModel,
                path,
                format_args!("its kind is {found}, not {kind}; read it with `{}`", found.reader()),
            )),
        }
    }

    pub(super) fn read_any(mut source: Source<'_>) -> Result<(Kind, Self)> {
        let path = &source.path().to_owned();
        let foreign = || {
            Error::file(
                path,
                "it is not a model file, or its header is damaged; import plain weights to make one of them",
            )
        };
        let header_len = source.values(1, u64::from_le_bytes)?[0];
        if header_len > MAX_HEADER {
            return Err(foreign());
        }
        let header = source.take(header_len, "its header")?;
        // The version is looked at first, since a newer file may not parse as ours do.
        let loose: Value = serde_json::from_slice(&header).map_err(|_| foreign())?;
        let metadata: BTreeMap<String, String> =
            serde_json::from_value(loose["__metadata__"].clone()).map_err(|_| foreign())?;
        let version =
            metadata.get("format_version").and_then(|version| version.parse::<u64>().ok());
        let version = version
            .filter(|_| metadata.get("format").is_some_and(|format| format == FORMAT))
            .ok_or_else(foreign)?;
        if version > u64::from(FORMAT_VERSION) {
            let problem = format!(
                "it has the newer format version {version}, and this release reads up to {FORMAT_VERSION}; upgrade burn-plasticity"
            );
            return Err(Error::file_of_kind(ErrorKind::NewerFile, path, problem));
        }

        let layout: Metadata = serde_json::from_slice(&header).map_err(|_| foreign())?;
        let mut container = Self {
            unread: None,
            path: path.to_owned(),
            version: version as u32,
            metadata,
            tensors: BTreeMap::new(),
        };
        for name in layout.offset_keys() {
            let info = layout
                .info(&name)
                .filter(|info| {
                    matches!(info.dtype, Dtype::F32 | Dtype::F64 | Dtype::U32)
                        && info.data_offsets.1 as u64 <= MAX_DATA
                })
                .ok_or_else(foreign)?;
            let bytes = source.take(
                (info.data_offsets.1 - info.data_offsets.0) as u64,
                "a tensor that its header claims",
            )?;
            container.tensors.insert(
                name,
                StoredTensor { dtype: info.dtype, shape: info.shape.clone(), bytes: bytes.into() },
            );
        }
        source.expect_end()?;
        if container.metadata.get("checksum") != Some(&container.checksum()) {
            return Err(Error::file_of_kind(
                ErrorKind::DamagedFile,
                path,
                "its checksum does not match, so it was damaged or altered; restore it from a copy",
            ));
        }
        let unknown = |_| {
            Error::file_of_kind(
                ErrorKind::NewerFile,
                path,
                "it holds a kind of model that this release lacks; upgrade burn-plasticity",
            )
        };
        let kind = container.text("kind").map_or(Ok(Kind::Model), str::parse).map_err(unknown)?;
        Ok((kind, container))
    }

    /// SHA-256 of the other metadata and of the tensors, each part preceded by its length.
    fn checksum(&self) -> String {
        let mut hasher = Sha256::new();
        let mut add = |part: &[u8]| {
            hasher.update((part.len() as u64).to_le_bytes());
            hasher.update(part);
        };
        for (key, value) in self.metadata.iter().filter(|&(key, _)| key != "checksum") {
            add(key.as_bytes());
            add(value.as_bytes());
        }
        for (name, StoredTensor { dtype, shape, bytes }) in &self.tensors {
            add(name.as_bytes());
            if *dtype != Dtype::F32 {
                add(dtype.to_string().as_bytes());
            }
            add(&shape.iter().flat_map(|&len| (len as u64).to_le_bytes()).collect::<Vec<u8>>());
            add(bytes);
        }
        format!("sha256:{:x}", hasher.finalize())
    }

    pub(super) fn inconsistent(&self, problem: impl Display) -> Error {
        Error::file(&self.path, format_args!("its parts do not fit together: {problem}"))
    }

    pub(super) fn unlike(&self, difference: impl Display) -> Error {
        Error::file_of_kind(
            ErrorKind::OtherModel,
            &self.path,
            format_args!(
                "it is of another structure than this module: {difference}; load it into the type that saved it, with the same layers"
            ),
        )
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.metadata.contains_key(name) || self.tensors.contains_key(name)
    }

    pub(super) fn text(&self, key: &str) -> Option<&str> {
        self.metadata.get(key).map(String::as_str)
    }

    pub(super) fn shapes(&self) -> BTreeMap<String, Vec<usize>> {
        self.tensors.iter().map(|(name, stored)| (name.clone(), stored.shape.clone())).collect()
    }

    pub(super) fn json<T: DeserializeOwned>(&self, key: &str) -> Result<T> {
        self.json_over(key, Value::Null)
    }

    /// Reads `key`, with `defaults` for the settings that it lacks. Burn's configs need them all.
    pub(super) fn json_over<T: DeserializeOwned>(&self, key: &str, defaults: Value) -> Result<T> {
        fn fill(stored: &mut Value, defaults: Value) {
            if let (Value::Object(stored), Value::Object(defaults)) = (stored, defaults) {
                for (key, default) in defaults {
                    match stored.get_mut(&key) {
                        Some(inner) => fill(inner, default),
                        None => drop(stored.insert(key, default)),
                    }
                }
            }
        }
        let text =
            self.text(key).ok_or_else(|| self.inconsistent(format_args!("`{key}` is missing")))?;
        let read = serde_json::from_str(text).and_then(|mut stored| {
            fill(&mut stored, defaults);
            serde_json::from_value(stored)
        });
        read.map_err(|error| self.inconsistent(format_args!("`{key}`: {error}")))
    }

    /// The float tensor `name`, if it has `shape`. Ask before anything of that size is made.
    pub(super) fn floats(&self, name: &str, shape: &[usize]) -> Result<&StoredTensor> {
        self.find(name, true, shape)
    }

    pub(super) fn expect(&self, name: &str, shape: &[usize]) -> Result<()> {
        self.floats(name, shape).map(drop)
    }

    pub(super) fn find(
        &self,
        name: &str,
        is_float: bool,
        shape: &[usize],
    ) -> Result<&StoredTensor> {
        let found = self.tensors.get(name).filter(|found| found.is_float() == is_float);
        let missing = || self.inconsistent(format_args!("it needs a tensor `{name}` of {shape:?}"));
        found.filter(|found| found.shape == shape).ok_or_else(missing)
    }

    pub(super) fn values(&self, name: &str, shape: &[usize]) -> Result<Vec<f32>> {
        Ok(self.floats(name, shape)?.to_values())
    }

    /// The tensor `name` in `dtype`.
    pub(super) fn tensor<const D: usize>(
        &self,
        name: &str,
        shape: [usize; D],
        (device, dtype): (&Device, DType),
    ) -> Result<Tensor<D>> {
        let stored = self.floats(name, &shape)?;
        self.check_range(name, stored, dtype)?;
        Ok(Tensor::from_data(stored.to_data(), (device, dtype)))
    }

    /// Checks that no value would become infinite in `dtype`.
    pub(super) fn check_range(
        &self,
        name: &str,
        stored: &StoredTensor,
        dtype: DType,
    ) -> Result<()> {
        let largest = match (stored.dtype, dtype) {
            (_, DType::F16) => f16::MAX.to_f64(),
            (Dtype::F32, _) | (_, DType::F64) => return Ok(()),
            _ => f32::MAX.into(),
        };
        match stored.floats().find(|value| value.is_finite() && value.abs() > largest) {
            None => Ok(()),
            Some(value) => Err(Error::file(
                &self.path,
                format_args!(
                    "`{name}` holds {value:e}, which is too large for {dtype:?}; use a device with a wider precision"
                ),
            )),
        }
    }
}
