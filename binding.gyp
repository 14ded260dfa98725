{
  'variables': {
    # Set by scripts/prebuild.mjs. Not every compiler that builds from source has the static libraries.
    'static_runtime%': '<!(node -p "process.env.CLPR_STATIC_RUNTIME || 0")',
  },
  'target_defaults': {
    'include_dirs': ['native'],
    'cflags!': ['-fno-exceptions'],
    'cflags_cc!': ['-fno-exceptions', '-std=gnu++17'],
    'cflags_cc': ['-std=gnu++20', '-fPIC', '-fvisibility=hidden', '-ffunction-sections', '-fdata-sections'],
    'ldflags': ['-Wl,--gc-sections'],
    'ldflags!': ['-rdynamic'],
    'xcode_settings': {
      'CLANG_CXX_LANGUAGE_STANDARD': 'gnu++20',
      'GCC_ENABLE_CPP_EXCEPTIONS': 'YES',
      'GCC_SYMBOLS_PRIVATE_EXTERN': 'YES',
      'MACOSX_DEPLOYMENT_TARGET': '11.0',
    },
    'conditions': [
      ['OS=="linux" and static_runtime==1', {
        'ldflags': ['-static-libstdc++', '-static-libgcc', '-Wl,--exclude-libs,ALL'],
      }],
    ],
  },
  'targets': [
    {
      'target_name': 'core',
      'type': 'static_library',
      'sources': ['<!@(node native/sources.cjs core <(OS))'],
    },
    {
      'target_name': 'guardian',
      'product_name': 'clpr.guardian',
      'type': 'executable',
      'sources': ['native/guardian/main.cc'],
      'dependencies': ['core'],
    },
    {
      'target_name': 'clpr',
      'sources': ['<!@(node native/sources.cjs binding <(OS))'],
      'include_dirs': ['<!(node -p "require(\'node-addon-api\').include_dir")'],
      'defines': ['NAPI_VERSION=8', 'NAPI_CPP_EXCEPTIONS', 'NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS'],
      'dependencies': ['core'],
      # Threads and signal handlers run this code after the worker thread that loaded it is gone.
      'ldflags': ['-Wl,-z,nodelete'],
    },
  ],
}
