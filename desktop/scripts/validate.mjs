// Checks the desktop entry and the AppStream metadata of both variants, as they are installed.

import { run } from '../../scripts/checkout.mjs';
import { buildTree } from './tree.mjs';

for (const devel of [false, true]) {
  const { id, prefix } = await buildTree({ devel });
  run('desktop-file-validate', `${prefix}/share/applications/${id}.desktop`);
  run('appstreamcli', 'validate', '--no-net', `${prefix}/share/metainfo/${id}.metainfo.xml`);
}
