//! Fetching MNIST once into the user's cache.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use flate2::read::GzDecoder;
use sha2::{Digest, Sha256};

use super::{Mnist, MnistOrigin, labelled};
use crate::data::Source;
use crate::{Error, Result, atomic_file};

/// Those that Burn and torchvision use.
const MIRRORS: [&str; 2] = [
    "https://storage.googleapis.com/cvdf-datasets/mnist",
    "https://ossci-datasets.s3.amazonaws.com/mnist",
];
/// The pause before each round through the mirrors.
const PAUSES: [Duration; 3] = [Duration::ZERO, Duration::from_millis(250), Duration::from_secs(1)];
/// The largest file is 47 MB once unpacked.
const MAX_BYTES: u64 = 64 << 20;

/// Each file with the SHA-256 of its unpacked content, since mirrors gzip it differently.
const FILES: [(&str, &str); 4] = [
    (
        "train-images-idx3-ubyte.gz",
        "ba891046e6505d7aadcbbe25680a0738ad16aec93bde7f9b65e87a2fc25776db",
    ),
    (
        "train-labels-idx1-ubyte.gz",
        "65a50cbbf4e906d70832878ad85ccda5333a97f0f4c3dd2ef09a8a9eef7101c5",
    ),
    (
        "t10k-images-idx3-ubyte.gz",
        "0fa7898d509279e482958e8ce81c8e77db3f2f8254e26661ceb7762c4d494ce7",
    ),
    (
        "t10k-labels-idx1-ubyte.gz",
        "ff7bcfd416de33731a308c3f266cc351222c34898ecbeaf847f06e48f7ec33f2",
    ),
];

impl Mnist {
    /// The whole of MNIST if [`download`](Self::download) has fetched it before. It uses no network.
    pub fn cached() -> Option<Self> {
        from_cache(&cache_folder()).ok()
    }

    /// The whole of MNIST, downloaded once (11 MB) into the user's cache and verified by checksum.
    ///
    /// It tries two mirrors, and up to three times where a failure may pass. If the cache cannot be
    /// written, the data is still returned, and its [origin](MnistOrigin::Uncached) says so.
    ///
    /// `progress` gets the name of the file being fetched and its bytes so far.
    pub fn download(progress: impl FnMut(&str, u64)) -> Result<Self> {
        fetch_missing(&MIRRORS, &FILES, &cache_folder(), progress)
    }
}

fn cache_folder() -> PathBuf {
    dirs::cache_dir().unwrap_or_else(|| ".cache".into()).join("burn-plasticity").join("mnist")
}

fn from_cache(cache: &Path) -> Result<Mnist> {
    // Only verified files are ever put there, and gzip's own checksum shows later damage.
    Ok(Mnist { origin: MnistOrigin::Cache(cache.to_owned()), ..Mnist::read(cache)? })
}

fn fetch_missing(
    mirrors: &[&str],
    files: &[(&str, &str); 4],
    cache: &Path,
    mut progress: impl FnMut(&str, u64),
) -> Result<Mnist> {
    if let Ok(mnist) = from_cache(cache) {
        return Ok(mnist);
    }
    let (mut mirrors, mut contents) = (mirrors.to_vec(), Vec::new());
    let mut origin = MnistOrigin::Cache(cache.to_owned());
    for &(name, checksum) in files {
        let path = cache.join(name);
        if let Some(bytes) = std::fs::read(&path).ok().filter(|bytes| is_intact(bytes, checksum)) {
            contents.push(bytes);
            continue;
        }
        let bytes = fetch_from_any(&mut mirrors, name, checksum, |bytes| progress(name, bytes))?;
        let write = |()| atomic_file::write(&path, |out| out.write_all(&bytes));
        if std::fs::create_dir_all(cache).map_err(Error::writing(cache)).and_then(write).is_err() {
            origin = MnistOrigin::Uncached(cache.to_owned());
        }
        contents.push(bytes);
    }
    let source = |index: usize| Source::of_bytes(files[index].0, &contents[index]);
    Mnist::pair(labelled(source(0)?, source(1)?)?, labelled(source(2)?, source(3)?)?, origin)
}

/// The file `name` from the first of `mirrors` that has it whole. That one moves to the front.
fn fetch_from_any(
    mirrors: &mut [&str],
    name: &str,
    checksum: &str,
    mut progress: impl FnMut(u64),
) -> Result<Vec<u8>> {
    let (mut worth_trying, mut problems) =
        (vec![true; mirrors.len()], vec![String::new(); mirrors.len()]);
    for pause in PAUSES {
        std::thread::sleep(if worth_trying.contains(&true) { pause } else { Duration::ZERO });
        for at in 0..mirrors.len() {
            if !worth_trying[at] {
                continue;
            }
            (problems[at], worth_trying[at]) =
                match fetch(&format!("{}/{name}", mirrors[at]), &mut progress) {
                    Ok(bytes) if is_intact(&bytes, checksum) => {
                        mirrors.swap(0, at);
                        return Ok(bytes);
                    }
                    Ok(_) => ("what arrived has the wrong checksum".into(), false),
                    Err(error) => (error.to_string(), may_pass(&error)),
                };
        }
    }
    let others = mirrors.iter().zip(&problems).skip(1);
    let others: String =
        others.map(|(mirror, problem)| format!(", and at {mirror}: {problem}")).collect();
    Err(error!(
        Download,
        "cannot download {}/{name}: {}{others}; try again, or put the four IDX files in a folder yourself",
        mirrors[0],
        problems[0]
    ))
}

/// Whether a moment later it may go better. With no network, waiting again would only take long.
fn may_pass(error: &ureq::Error) -> bool {
    match error {
        ureq::Error::StatusCode(code) => matches!(code, 408 | 429 | 500..),
        ureq::Error::Timeout(stage) => {
            !matches!(stage, ureq::Timeout::Resolve | ureq::Timeout::Connect)
        }
        ureq::Error::Io(_) | ureq::Error::Protocol(_) => true,
        _ => false,
    }
}

fn fetch(url: &str, mut progress: impl FnMut(u64)) -> Result<Vec<u8>, ureq::Error> {
    let seconds = |seconds| Some(Duration::from_secs(seconds));
    let config = ureq::get(url).config().timeout_resolve(seconds(10)).timeout_connect(seconds(10));
    let response =
        config.timeout_recv_response(seconds(30)).timeout_per_read(seconds(30)).build().call()?;
    let mut body = response.into_body().into_with_config().limit(MAX_BYTES).reader();
    let mut bytes = Vec::new();
    while body.by_ref().take(1 << 18).read_to_end(&mut bytes)? > 0 {
        progress(bytes.len() as u64);
    }
    Ok(bytes)
}

fn is_intact(gzipped: &[u8], checksum: &str) -> bool {
    let mut hasher = Sha256::new();
    let unpacked = std::io::copy(&mut GzDecoder::new(gzipped).take(MAX_BYTES), &mut hasher);
    unpacked.is_ok() && format!("{:x}", hasher.finalize()) == checksum
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::{BufRead, BufReader};
    use std::net::TcpListener;
    use std::thread::JoinHandle;

    // `zcat data/mnist-sample/NAME | sha256sum`
    const SAMPLE: [(&str, &str); 4] = [
        (
            "train-images-idx3-ubyte.gz",
            "1e3ffdb2f57e22d9e5363dde25c2d057542c2e72baa312f0f3b03948bb3802b7",
        ),
        (
            "train-labels-idx1-ubyte.gz",
            "685aeb7baef68233efa643639a5e9c15bb48be09a628f96fb7f606ca2a1ea7bc",
        ),
        (
            "t10k-images-idx3-ubyte.gz",
            "de7c252b04f05e1f8309634180ccdf286dc6dbac8c579b74e76e02ae0331ca52",
        ),
        (
            "t10k-labels-idx1-ubyte.gz",
            "832c0d20f0dc42e575488c75a83a970787d4c8d4d05831b2ef03701b4a478a90",
        ),
    ];

    /// Answers `requests` requests on loopback from the sample, sending `1 / share` of each body.
    fn serve(requests: usize, share: usize) -> (String, JoinHandle<Vec<String>>) {
        serve_each(vec![(200, share); requests])
    }

    /// The same with a status and a share for each request.
    fn serve_each(answers: Vec<(u16, usize)>) -> (String, JoinHandle<Vec<String>>) {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let answer = |((status, share), mut stream): ((u16, usize), std::net::TcpStream)| {
            let lines = BufReader::new(&stream).lines().map(Result::unwrap);
            let head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
            let name = head[0].split([' ', '/']).nth(2).unwrap().to_owned();
            let body =
                std::fs::read(format!("{}/data/mnist-sample/{name}", env!("CARGO_MANIFEST_DIR")))
                    .unwrap();
            write!(
                stream,
                "HTTP/1.1 {status} OK\r\nContent-Length: {}\r\nConnection: close\r\n\r\n",
                body.len()
            )
            .unwrap();
            // After a bad status the client hangs up.
            let _ = stream.write_all(&body[..body.len() / share]);
            name
        };
        (
            url,
            std::thread::spawn(move || {
                answers.into_iter().zip(listener.incoming().flatten()).map(answer).collect()
            }),
        )
    }

    #[test]
    fn it_downloads_once_and_repairs_a_damaged_cache() {
        let cache = tempfile::tempdir().unwrap();
        let (url, server) = serve(4, 1);
        let mut reported = 0;
        let mnist = fetch_missing(&[&url], &SAMPLE, cache.path(), |_, bytes| {
            reported = reported.max(bytes)
        })
        .unwrap();
        assert_eq!(server.join().unwrap().len(), 4);
        assert_eq!((mnist.train.len(), mnist.test.len()), (5000, 1000));
        assert_eq!(mnist.origin, MnistOrigin::Cache(cache.path().into()));
        assert_eq!(reported, cache.path().join(SAMPLE[0].0).metadata().unwrap().len());

        fetch_missing(&[&url], &SAMPLE, cache.path(), |name, _| panic!("fetched {name} again"))
            .unwrap();

        std::fs::write(cache.path().join(SAMPLE[2].0), b"damaged").unwrap();
        let (url, server) = serve(1, 1);
        assert_eq!(
            fetch_missing(&[&url], &SAMPLE, cache.path(), |_, _| ()).unwrap().test,
            mnist.test
        );
        assert_eq!(server.join().unwrap(), [SAMPLE[2].0]);
    }

    #[test]
    fn a_failure_that_may_pass_is_tried_again() {
        let cache = tempfile::tempdir().unwrap();
        let (url, server) = serve_each([vec![(503, 1), (200, 2)], vec![(200, 1); 4]].concat());
        assert_eq!(
            fetch_missing(&[&url], &SAMPLE, cache.path(), |_, _| ()).unwrap().test.len(),
            1000
        );
        assert_eq!(server.join().unwrap()[..3], [SAMPLE[0].0; 3]);
    }

    #[test]
    fn the_next_mirror_takes_over_from_one_that_lacks_the_files() {
        let cache = tempfile::tempdir().unwrap();
        let ((lacking, _), (whole, server)) = (serve_each(vec![(404, 1)]), serve(4, 1));
        fetch_missing(&[&lacking, &whole], &SAMPLE, cache.path(), |_, _| ()).unwrap();
        assert_eq!(server.join().unwrap().len(), 4);
    }

    #[test]
    fn the_data_is_kept_if_the_cache_cannot_be_written() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let cache = file.path().join("mnist");
        let mnist = fetch_missing(&[&serve(4, 1).0], &SAMPLE, &cache, |_, _| ()).unwrap();
        assert_eq!(
            (mnist.test, mnist.origin),
            (Mnist::sample().test, MnistOrigin::Uncached(cache))
        );
    }

    #[test]
    fn a_cut_connection_leaves_nothing_in_the_cache() {
        let cache = tempfile::tempdir().unwrap();
        let error = fetch_missing(&[&serve(3, 2).0], &SAMPLE, cache.path(), |_, _| ()).unwrap_err();
        assert!(
            error.kind() == crate::ErrorKind::Download && error.to_string().contains(SAMPLE[0].0),
            "{error}"
        );
        assert_eq!(cache.path().read_dir().unwrap().count(), 0);
    }

    #[test]
    fn a_wrong_checksum_leaves_nothing_in_the_cache() {
        let cache = tempfile::tempdir().unwrap();
        let error = fetch_missing(&[&serve(1, 1).0], &FILES, cache.path(), |_, _| ()).unwrap_err();
        assert!(error.to_string().contains("wrong checksum"), "{error}");
        assert_eq!(cache.path().read_dir().unwrap().count(), 0);
    }
}
