{
  'variables': {
    # Set by scripts/prebuild.mjs. Not every compiler that builds from source has the static libraries.
    'static_runtime%': '<!(node -p "process.env.CLPR_STATIC_RUNTIME || 0")',
    'old_glibc%': '<!(node -p "process.env.CLPR_OLD_GLIBC || 0")',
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
      ['OS=="linux" and old_glibc==1', {
        'target_conditions': [
          ['_type!="static_library"', {'sources': ['native/prebuild/old_glibc_linux.cc']}],
        ],
        'ldflags': [
          '-Wl,--wrap=dlsym,--wrap=pthread_attr_setstacksize,--wrap=pthread_create,--wrap=pthread_detach',
          '-Wl,--wrap=pthread_join,--wrap=pthread_once,--wrap=pthread_sigmask,--wrap=__pthread_key_create,--wrap=pthread_kill',
          '-Wl,--wrap=fcntl64,--wrap=fstat64,--wrap=stat64,--wrap=__libc_single_threaded,--wrap=_dl_find_object,--wrap=__libc_start_main',
        ],
        # An old glibc keeps some of those functions in these two.
        'libraries': ['-Wl,--push-state,--no-as-needed,-l:libpthread.so.0,-l:libdl.so.2,--pop-state'],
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
    },
  ],
}
