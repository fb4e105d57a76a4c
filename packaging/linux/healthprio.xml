<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-healthprio">
    <comment>HealthPrio scenario</comment>
    <sub-class-of type="application/json"/>
    <icon name="healthprio"/>
    <glob pattern="*.healthprio"/>
  </mime-type>
</mime-info>
