name: Build

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

env:
  # Windows would write the log in a legacy code page.
  PYTHONUTF8: "1"

jobs:
  checks:
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python packaging/tasks.py lint
      # Only on Linux can the task install LibreOffice, so only there may its tests not be skipped.
      - run: python packaging/tasks.py test ${{ runner.os == 'Linux' && '--require-libreoffice' || '' }}
      - run: python packaging/tasks.py wheel
      - run: python packaging/tasks.py wheel --git

  # They come from Ubuntu's packages, which the other systems cannot fetch.
  notices:
    runs-on: ubuntu-latest
    timeout-minutes: 10
    steps:
      - uses: actions/checkout@v4
      - run: python3 packaging/tasks.py notices
      - uses: actions/upload-artifact@v4
        with:
          name: qt-notices
          path: build/qt-notices.txt
          if-no-files-found: error

  standalone:
    needs: notices
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        # A Linux build needs the glibc that it was built on, so this is the oldest Ubuntu that Qt allows.
        os: [ubuntu-22.04, windows-latest, macos-latest, macos-15-intel]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: actions/download-artifact@v4
        with:
          name: qt-notices
          path: build
      - if: runner.os == 'Windows'
        run: choco install innosetup --no-progress --yes
      - run: python packaging/tasks.py build --single-file
      # Shared runners vary too much in speed to be held to 2 s.
      - run: python packaging/tasks.py smoke --single-file
      - name: Install, and check the file type
        if: runner.os == 'Windows'
        shell: pwsh
        run: |
          $setup = (Get-Item dist/*-setup.exe).FullName
          Start-Process $setup -Wait -ArgumentList '/VERYSILENT', '/SUPPRESSMSGBOXES', '/CURRENTUSER'
          $key = 'HKCU:\Software\Classes\HealthPrio.Scenario\shell\open\command'
          if ((Get-ItemProperty $key).'(default)' -notlike '*healthprio-gui.exe*') { throw 'No association' }
          & "$env:LOCALAPPDATA\Programs\HealthPrio\healthprio.exe" --version
      - uses: actions/upload-artifact@v4
        with:
          name: HealthPrio-${{ runner.os }}-${{ runner.arch }}
          path: |
            dist/HealthPrio-*
            build/smoke/*.png
          if-no-files-found: error
