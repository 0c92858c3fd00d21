import { uploadBlocks } from '../../lib/formats/write/upload-blocks.js';
import type { Task } from '../../lib/run/round.js';
import type { WorkerEvent } from '../../lib/run/state.js';
import { defineStep, type Step } from '../../lib/run/step.js';
import type { ObjectStore } from '../../lib/s3/object-store.js';
import type { FilePart } from '../../lib/sources/files/file-format.js';
import { assumed, MiB } from './assumptions.js';
import type { Clock } from './clock.js';
import { rowBytes } from './inputs.js';
import type { MemoryS3 } from './memory-s3.js';

const block = { pieces: [new Uint8Array(MiB)], bytes: MiB, rows: 1 };
/** As lib/formats/write/copy-files.ts asks for. */
const fileBytes = 64 * MiB;

/** The sizes of the files that the product's writer makes of this many blocks. */
async function cutIntoFiles(count: number): Promise<number[]> {
  async function* blocks(): AsyncGenerator<typeof block> {
    for (let index = 0; index < count; index++) yield block;
  }
  async function upload(_uri: string, body: AsyncIterable<Uint8Array>): Promise<number> {
    let bytes = 0;
    for await (const { length } of body) bytes += length;
    return bytes;
  }
  const series = { header: new Uint8Array(), urlOf: String, fileBytes };
  return (await uploadBlocks({ upload } as ObjectStore, blocks(), series)).map(({ bytes }) => bytes);
}

/** A worker that touches no row. It reads and writes the run's own files as the real one does, and writes as much as it reads. */
export class ModelledWorker {
  readonly splitBytes: number[] = [];
  readonly outputBytes: number[] = [];
  private readonly cuts = new Map<number, Promise<number[]>>();

  constructor(
    private readonly clock: Clock,
    private readonly s3: MemoryS3,
  ) {}

  readonly step: Step<WorkerEvent, null> = defineStep(
    'avro-write',
    (event: WorkerEvent) => event.run,
    async ({ round: index, split }, { files, meter }) => {
      const [plan, round] = await Promise.all([
        files.readPlan(),
        files.readRound(index),
        files.hasResult(index, split),
      ]);
      const { source, splits } = (await files.readTask(round, split)) as Task;
      const parts = splits.flat() as FilePart[];
      const edges = parts.map(({ file, range = [0, file.bytes] }) => range.map((at) => Math.floor(at / rowBytes)));
      const rows = edges.reduce((total, [start = 0, end = 0]) => total + end - start, 0);
      const bytes = rows * rowBytes;
      const { startSeconds, bytesPerSecond, secondsPerFile } = assumed.worker;
      await this.clock.sleep(startSeconds + bytes / bytesPerSecond + parts.length * secondsPerFile);

      const outputs = (await this.sizesOf(bytes)).map((size, number) => {
        const url = `${files.targetFolder}rows/${split}-0123456789ab-finite-${number}.avro`;
        this.s3.objects.set(url, { bytes: size, read: (start, end) => Buffer.alloc(end - start) });
        this.outputBytes.push(size);
        return { url, folder: '', bytes: size, rows: size / rowBytes };
      });
      this.splitBytes.push(bytes);
      const set = { rows, files: outputs, widths: [0], nulls: [false] };
      await files.writeResult(index, split, {
        task: source,
        counts: { [source]: { scanned: rows, kept: rows } },
        written: { rows, bytes, part: plan.target.provider === 'redshift' ? { planned: set } : set },
        notes: [],
        usage: meter.usage,
      });
      return null;
    },
  );

  /** The last file takes what is left of a block. */
  private async sizesOf(bytes: number): Promise<number[]> {
    const count = Math.floor(bytes / MiB);
    if (!this.cuts.has(count)) this.cuts.set(count, cutIntoFiles(count));
    const sizes = (await this.cuts.get(count)) ?? [];
    return [...sizes.slice(0, -1), (sizes.at(-1) ?? 0) + (bytes % MiB)];
  }
}
