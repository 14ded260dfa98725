import { join } from 'node:path';
import type { Command } from 'commander';
import { examine, type Finding } from '../doctor/checks.js';
import { escapeControls } from '../escape.js';
import { ownPackage } from '../messages.js';
import { Exit, output } from '../output.js';

async function doctor({ json = false }: { json?: boolean }): Promise<void> {
  const { platform, arch, version } = process;
  const about = { clpr: ownPackage().version, node: version, platform, arch };
  const findings: Finding[] = [];
  if (!json) output.line(`clpr ${about.clpr} on Node ${version}, ${platform}-${arch}`);
  for await (const finding of examine(join(__dirname, 'clpr-doctor.js'))) {
    const { ok, name, detail } = finding;
    findings.push(finding);
    if (!json) output.line(`${ok ? 'ok    ' : 'FAILED'} ${name.padEnd(14)} ${escapeControls(detail)}`);
    if (!ok) process.exitCode = Exit.failed;
  }
  if (json) output.line(JSON.stringify({ ...about, checks: findings }));
}

export function addDoctor(program: Command): void {
  program
    .command('doctor')
    .description('try each thing that clpr needs of this machine, and print its limits')
    .option('--json', 'print one JSON object')
    .addHelpText('after', '\nExample:\n  $ clpr doctor')
    .action(doctor);
}
