//! Criterion benchmarks of every kernel: on one CPU thread, and between CUDA events if there is a GPU.

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use texwarp::cli::workloads::Scene;
use texwarp::{Backend, Engine};

fn kernels(criterion: &mut Criterion) {
    for backend in [Backend::Cpu, Backend::Cuda] {
        let engine = Engine::builder().backend(backend).threads(1).build();
        let Some(engine) = engine
            .ok()
            .filter(|engine| !engine.device_name().contains("emulator"))
        else {
            eprintln!("There is no {backend} device to time.");
            continue;
        };
        let (scene, mut group) = (
            Scene::new(&engine, 2048).unwrap(),
            criterion.benchmark_group(backend.name()),
        );
        for workload in scene.workloads() {
            group
                .throughput(Throughput::Bytes(workload.bytes as u64))
                .sample_size(10);
            group.bench_function(&workload.name, |bencher| {
                bencher.iter_custom(|runs| (0..runs).map(|_| workload.time().unwrap()).sum())
            });
        }
    }
}

criterion_group!(benches, kernels);
criterion_main!(benches);
