; The Windows installer, for Inno Setup 6.3 or newer. `python packaging/tasks.py build` compiles it,
; and gives it Version and the output's name.

[Setup]
AppId=org.healthprio.HealthPrio
AppName=HealthPrio
AppVersion={#Version}
AppPublisher=The HealthPrio developers
SourceDir=..\..
LicenseFile=LICENSE
SetupIconFile=build\frozen\healthprio.ico
DefaultDirName={autopf}\HealthPrio
DisableProgramGroupPage=yes
UninstallDisplayIcon={app}\healthprio-gui.exe
ArchitecturesAllowed=x64compatible
ArchitecturesInstallIn64BitMode=x64compatible
MinVersion=10.0.17763
; Hospital computers seldom give their users administrator's rights.
PrivilegesRequired=lowest
PrivilegesRequiredOverridesAllowed=dialog
ChangesAssociations=yes
SolidCompression=yes
WizardStyle=modern

[InstallDelete]
; An older version's libraries must not mix with the new ones.
Type: filesandordirs; Name: "{app}\_internal"

[Files]
Source: "dist\HealthPrio\*"; DestDir: "{app}"; Flags: recursesubdirs ignoreversion

[Icons]
Name: "{autoprograms}\HealthPrio"; Filename: "{app}\healthprio-gui.exe"

[Registry]
Root: HKA; Subkey: "Software\Classes\.healthprio"; ValueType: string; ValueData: "HealthPrio.Scenario"; Flags: uninsdeletevalue uninsdeletekeyifempty
Root: HKA; Subkey: "Software\Classes\HealthPrio.Scenario"; ValueType: string; ValueData: "HealthPrio scenario"; Flags: uninsdeletekey
Root: HKA; Subkey: "Software\Classes\HealthPrio.Scenario\DefaultIcon"; ValueType: string; ValueData: "{app}\healthprio-gui.exe,0"
Root: HKA; Subkey: "Software\Classes\HealthPrio.Scenario\shell\open\command"; ValueType: string; ValueData: """{app}\healthprio-gui.exe"" ""%1"""

[Run]
Filename: "{app}\healthprio-gui.exe"; Description: "Start HealthPrio"; Flags: nowait postinstall skipifsilent
