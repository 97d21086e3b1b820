<?xml version="1.0" encoding="UTF-8"?>
<testsuites>
  <testsuite name="gutentag" tests="{{ cases | length }}" failures="{{ failures }}" errors="{{ errors }}" skipped="{{ skipped }}">
  {%- for case in cases %}
    <testcase classname="{{ case.config }}" name="{{ case.name }}">
      {%- if case.outcome %}<{{ case.outcome }} message="{{ case.message }}">{{ case.message }}</{{ case.outcome }}>{% endif -%}
      <system-out>{{ case.message }}</system-out></testcase>
  {%- endfor %}
  </testsuite>
</testsuites>
